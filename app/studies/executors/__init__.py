"""Where the jobs of a study run: in local processes, or on a Dask cluster."""
