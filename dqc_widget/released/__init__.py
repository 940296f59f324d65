"""Frozen code that keeps the numbers of released programs and pickles. Do not improve it."""
