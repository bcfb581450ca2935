# One robot sent to one goal.

string robot
string goal
float64 length       # of the path, in metres
float64 lower        # no safe path between the two is shorter, in metres
float64 cost         # what the bottleneck measures: the length, or with speeds the seconds it takes
nav_msgs/Path path   # dense and oriented, from the robot's pose on
