# A place that one robot should reach.

string name                      # unique; if empty, goal_<index>
geometry_msgs/PoseStamped pose   # its orientation is the final heading
