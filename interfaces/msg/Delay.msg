# A robot that is still busy, and stays where it is meanwhile.

string robot
float64 seconds   # until it can start, from the request on and by the node's clock; 0 is now
