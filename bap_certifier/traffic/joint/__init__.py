"""Joint search for knots: a few robots that get past each other only if they are planned together."""
