"""Lines, loops and trees in the prepared rows, and the order of the rows along them."""
