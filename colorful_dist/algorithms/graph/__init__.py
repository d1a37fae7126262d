"""Who reaches whom at one radius, and how to make that smaller."""
