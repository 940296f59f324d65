"""Clumps, the tree, borders and confidence."""
