"""The shell of a report: one HTML page that needs no network."""
