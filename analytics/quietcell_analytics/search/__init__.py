"""Where to put the mast: the paper's simplex, a multi-start search, and an exhaustive scan."""
