"""Occupancy grids and shape worlds: geometry only."""
