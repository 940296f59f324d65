"""The landmarks, their neighbour graph, and the test of a border in it."""
