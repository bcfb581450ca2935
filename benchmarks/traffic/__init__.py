"""How good and how quick the schedules are: `python -m benchmarks.traffic`."""
