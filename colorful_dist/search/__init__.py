"""Which radius to ask about next, and what the answers prove. No Dask, no files."""
