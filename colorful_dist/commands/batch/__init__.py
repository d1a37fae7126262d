"""Many jobs, and sweeps of them, on one cluster. See docs/batches.md."""
