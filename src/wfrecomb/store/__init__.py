"""Results on disk: the journal of finished blocks, the Zarr archive, and their locks."""
