"""The covering LP, and certificates that a radius is too small."""
