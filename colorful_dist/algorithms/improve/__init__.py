"""Searches for good sets. They prove nothing."""
