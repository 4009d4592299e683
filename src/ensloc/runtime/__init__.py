"""What studies and experiments both run on: clusters, output folders, files and pages."""
