"""Reading a study file or an experiment file."""
