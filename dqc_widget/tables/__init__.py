"""Files and containers in, one immutable Table out."""
