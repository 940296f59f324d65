"""A Plan in, ever more complete Runs out, and the worker that computes them."""
