"""Fit the methods on the training cycles, and score them on the verification cycles."""
