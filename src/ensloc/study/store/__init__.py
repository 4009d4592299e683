"""The output folder: what is kept where, and how it is written so that nothing is lost."""
