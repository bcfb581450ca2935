"""The node at work without robots: a client that drives it from outside, and a kinematic fleet."""
