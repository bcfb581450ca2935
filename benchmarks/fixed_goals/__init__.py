"""Schedules in which no robot may trade its goal: `python -m benchmarks.fixed_goals`."""
