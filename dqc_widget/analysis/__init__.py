"""What the clusters are: markers and profiles."""
