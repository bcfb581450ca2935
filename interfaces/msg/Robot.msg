# A robot that may be sent to a goal.

string name                      # unique; if empty, robot_<index>
geometry_msgs/PoseStamped pose
float64 speed                    # m/s; 0 takes it from the node's `speeds` parameter, if that is set
