"""Runs on pretended workers and a virtual clock, to measure scaling on a small machine.

The product's own driver and tasks run for real, one at a time, and each is charged the CPU time
that it takes. This only measures: Dask is the one engine.
"""
