"""From a config to a store: the plan, its execution on Dask, and the results on disk."""
