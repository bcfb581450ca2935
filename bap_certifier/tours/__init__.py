"""Sequences of jobs and their proof: matrices in, orders out."""
