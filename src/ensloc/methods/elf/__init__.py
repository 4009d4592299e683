"""The empirical localization function (ELF) of Lei and Anderson (2014)."""
