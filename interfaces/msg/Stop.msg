# A place at which a job's robot has to be.

geometry_msgs/PoseStamped pose   # its orientation is the heading in which the robot stands there
float64 dwell                    # the seconds for which it stands; with 0 and no confirm, it may drive through
bool confirm                     # true also keeps it there until ~/confirm is called
