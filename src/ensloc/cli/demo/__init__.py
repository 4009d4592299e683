"""A synthetic ensemble whose true correlations are known."""
