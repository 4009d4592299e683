"""What a study can diagnose besides the correlation scores. Each has one folder."""
