"""The landmarks, their links, and the test of a border in it."""
