"""Work out what a run has to do, by comparing the input and the study with what is stored."""
