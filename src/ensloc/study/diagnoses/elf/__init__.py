"""The empirical localization functions of a study that has a truth."""
