"""The method itself: from neighbours to packets, their stages, their clumps and the tree."""
