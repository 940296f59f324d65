"""Progress and cancelling, argument and memory checks, and work over rows here or on Dask."""
