# A robot on its way to a goal.

string robot
string goal
string waits_for   # the robot that has to pass first; empty if there is none
float64 delay      # the seconds for which the robot is still busy
