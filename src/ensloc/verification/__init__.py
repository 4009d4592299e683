"""How good a localization is, and how sure we can be of that."""
