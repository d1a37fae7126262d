"""Generated instances, for the warm-up, tests and benchmarks."""
