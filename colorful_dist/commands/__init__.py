"""One module per verb. The command line and the Python interface both call these."""
