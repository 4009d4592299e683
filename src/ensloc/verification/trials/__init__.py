"""Analysis trials: judge a localization by the error of one analysis of the mean.

A trial takes a prior ensemble and a truth, observes the truth with random errors, assimilates
those observations, and measures what is left of the prior's error at some verifying points.
"""
