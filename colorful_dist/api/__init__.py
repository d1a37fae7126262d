"""The Python interface: a function for each verb, which calls what the command line calls."""
