"""Clearances that keep a moving fleet apart, and the driver that takes them to Nav2."""
