"""The packets, what is chosen for them, and their stages."""
