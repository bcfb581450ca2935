"""Simulated robots, and a loop that runs them under the fleet manager. Time passes only in steps."""
