"""Tables as users save them: formats, encodings, numbers and geometry. Knows nothing of jobs."""
