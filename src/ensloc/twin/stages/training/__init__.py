"""The third stage: each method gets its localization and inflation from the training periods."""
