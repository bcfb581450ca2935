# A robot without a goal, or a goal without a robot.

string name
string reason
