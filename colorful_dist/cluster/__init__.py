"""All Dask code: connecting, the radius search, the tree search and the journal."""
