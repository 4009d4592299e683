"""Draft a study file from the files that a user points at, for ``ensloc init``."""
