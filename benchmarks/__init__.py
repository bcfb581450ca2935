"""Benchmarks. They run from the root of a checkout and are not installed."""
