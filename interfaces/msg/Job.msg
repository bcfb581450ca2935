# One or more stops, done in order and in one go by one robot. Times are on the node's clock, and zero is unset.

string name                       # unique; the same job sent again changes nothing, so a client may retry
Stop[] stops
builtin_interfaces/Time release   # no dwell begins before it; if unset, the moment of acceptance
builtin_interfaces/Time due       # the job's cost counts from it, so an early one is urgent; if unset, the release
string[] allowed                  # the robots that may do it; if empty, all may
