"""Wells, the tree, borders, confidence, outliers and markers."""
