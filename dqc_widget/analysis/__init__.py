"""Embedding, feature filter, stages, settling, clusters and the estimator."""
