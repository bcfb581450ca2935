"""The state file, by which jobs, radii, pauses and the places of robots outlast the manager."""
