"""What each stage does: split the work, hand it to Dask, and commit the result to the store."""
