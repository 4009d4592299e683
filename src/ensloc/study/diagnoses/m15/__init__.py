"""A study's horizontal and vertical lengths, after Destouches et al. (2021)."""
