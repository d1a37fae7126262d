"""Branch and bound, which settles a radius either way."""
