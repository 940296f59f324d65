"""A whole exploration in one file. docs/file-format.md describes it."""
