# How a job stands. Times are on the node's clock, and zero is unset.

uint8 UNKNOWN=0     # the node has no such job
uint8 QUEUED=1      # no robot has set off for it
uint8 ASSIGNED=2    # a robot is on its way to the first stop; the job may still change robots
uint8 RUNNING=3     # its robot has begun at the first stop, and so keeps the job
uint8 BLOCKED=4     # it has begun, but its robot cannot go on
uint8 DONE=5
uint8 CANCELLED=6

string name
uint8 state
string robot                           # the one that does it, did it or is planned for it; empty if there is none
string reason                          # why it does not get on; empty if it does
uint32 next_stop                       # the index of the first stop that is not finished
bool at_stop                           # whether the robot has arrived at that stop
bool awaits_confirmation               # whether it stays there until ~/confirm is called
builtin_interfaces/Time expected_end   # unset if the job has ended, or has no robot that can go on
builtin_interfaces/Time ended          # when it was done or cancelled
