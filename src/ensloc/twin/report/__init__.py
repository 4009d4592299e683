"""An experiment's tables, answers and page."""
