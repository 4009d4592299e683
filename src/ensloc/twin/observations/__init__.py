"""The built-in observation operators."""
