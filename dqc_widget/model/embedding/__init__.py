"""The space in which rows move: a map of their neighbours, or linear axes."""
