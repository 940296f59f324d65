"""Wells, the tree, borders and confidence: one function for every caller."""
