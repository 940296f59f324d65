"""The user's table, the state as traitlets, undo, and the one background worker."""
