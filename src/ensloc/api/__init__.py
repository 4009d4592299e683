"""The public functions, and the starting of the flows for them and for the command line."""
