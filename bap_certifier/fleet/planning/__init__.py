"""One plan: its frozen inputs, its solve, and the paths that come of it."""
