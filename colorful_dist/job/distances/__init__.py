"""One module per way in which a job gives its distances."""
