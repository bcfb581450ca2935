# Who goes where, along which path, and what was proven about it.

string COMPLETE=complete       # every goal is served
string PARTIAL=partial         # some are
string INFEASIBLE=infeasible   # none is

std_msgs/Header header         # the map's frame, and when the plan was made
string status

# No assignment serves more goals, and none that serves as many has a bottleneck that is
# smaller by more than the node's `tolerance`.
bool certified

float64 gap                    # the most by which the bottleneck can exceed the optimum; inf if unknown
float64 bottleneck_lower       # a lower bound on the optimum
float64 bottleneck_upper       # the largest cost among the pairs
string unit                    # of the three above and of every cost: "m", or "s" with speeds

Pair[] pairs
LeftOver[] idle_robots
LeftOver[] unserved_goals
Snap[] snapped
string[] notes                 # for the operator, such as why there is no certificate
