"""Twin experiments: localizations compared in a cycling filter with a known truth."""
