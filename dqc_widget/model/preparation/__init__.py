"""What the values are, what is done to them before any distance, and the feature filter."""
