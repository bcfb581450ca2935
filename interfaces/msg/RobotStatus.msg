# What a robot is doing.

uint8 IDLE=0      # it has nothing to do
uint8 DRIVING=1   # to a stop, a goal, or a place to wait or park
uint8 WAITING=2   # it has work, but waits for another robot, for its turn at a stop, or for a plan
uint8 AT_STOP=3   # it stands on a stop of its job
uint8 PAUSED=4    # by ~/pause
uint8 STUCK=5     # it cannot drive, or moves without a clearance
uint8 LOST=6      # it has no pose to rely on

string name
uint8 state
string job         # the one that it has set off for or is doing; empty if there is none
string reason      # why it does not drive; may be empty
string waits_for   # the robot that has to pass or leave first; empty if there is none
