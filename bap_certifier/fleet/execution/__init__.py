"""Schedules under way: where each robot is, and how far it is cleared to drive."""
