"""Preparation, the feature filter, SVD, neighbours and the map."""
