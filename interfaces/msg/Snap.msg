# A pose that was too near an obstacle, and the safe point that stands in for it.

string ROBOT=robot
string GOAL=goal

string name
string kind
geometry_msgs/Point original
geometry_msgs/Point moved_to
float64 distance     # in metres
