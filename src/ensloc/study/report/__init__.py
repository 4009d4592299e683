"""The report: one HTML page that needs no network, and its main figure as a picture."""
