# A robot's own size, in place of the node's `safety_distance` and of its `radii` parameter.

string robot
float64 metres   # with a margin, as in `safety_distance`
