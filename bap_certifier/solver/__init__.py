"""One solve, step by step.

The poses and constraints are checked, and the poses are placed on safe points. A warm start or an initial
solution may come first. The loop then refines bounds on the path lengths until an assignment is certified,
one of the best assignments is selected and perhaps scheduled, and the report makes a `Result`.
"""
