"""Pure functions of arrays: no Dask, no files, no printing."""
