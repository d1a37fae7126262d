"""Pages and exports, made from an output folder alone."""
