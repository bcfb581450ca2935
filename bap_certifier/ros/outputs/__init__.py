"""What the node publishes: paths, the flag, markers and diagnostics."""
