"""Proving a published bound whole: a run of its own, after the search."""
