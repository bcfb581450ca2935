"""The driver for robots that have no Nav2: clearances in, velocities out."""
