"""Choose sites so that every group of people is served fairly."""
