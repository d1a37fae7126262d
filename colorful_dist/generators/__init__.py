"""Generated instances, for examples, tests and benchmarks."""
