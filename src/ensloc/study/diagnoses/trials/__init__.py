"""The key ``analysis``: tune the localization by the error of trial analyses, and verify it."""
