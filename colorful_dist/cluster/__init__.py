"""Dask alone: connecting, and keeping workers busy. Knows no method by name."""
