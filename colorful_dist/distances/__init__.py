"""Distances between clients and facilities, chunk by chunk."""
