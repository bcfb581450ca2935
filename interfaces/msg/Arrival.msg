# A goal that has been reached.

string goal
string robot
builtin_interfaces/Time stamp   # by the node's clock
