"""A reconstruction of the monsoon–Hadley multicloud model, as in ``docs/methods/monsoon.md``."""
