"""Run one at a time on an idle machine, as `python -m benchmarks.<name>`."""
