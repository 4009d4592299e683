"""An experiment's output folder."""
