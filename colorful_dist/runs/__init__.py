"""A run's life: its stages, its tasks and what workers keep for them. Needs no Dask."""
