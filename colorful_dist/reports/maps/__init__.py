"""The map: a plan on top of a base map."""
