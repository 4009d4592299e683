"""A study: from the files of an ensemble to a verified localization."""
