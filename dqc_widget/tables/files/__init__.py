"""Files as people save them, opened as a clean table."""
