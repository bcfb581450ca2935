# The robots and the jobs at one moment.

std_msgs/Header header     # that moment on the node's clock, and the map's frame
bool paused                # whether the whole fleet is paused; single robots say so in `robots`
RobotStatus[] robots
JobStatus[] jobs           # the open ones in the order of acceptance, then the last to have ended, the oldest first

# The worst of the jobs' ends less their due times, in seconds and without traffic. Both are about the jobs
# that the last tours were free to move, and both are NaN if there are none.
float64 bottleneck_lower   # no tours can do better
float64 bottleneck_upper   # of the tours that are being driven
