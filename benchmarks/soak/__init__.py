"""Long runs: a node that plans, one that drives, and a simulated site that does jobs."""
