"""Assignments and their certificates: matrices only, robots by goals."""
