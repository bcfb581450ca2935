"""Long runs of the node: one that plans, and one that drives."""
