"""Opens each sort of source, and gives its cells as they were written."""
