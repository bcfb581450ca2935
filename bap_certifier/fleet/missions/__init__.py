"""Goals that are seen to their end: dispatches, arrivals, and what has to be given up."""
