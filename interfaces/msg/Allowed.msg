# A goal that only some robots may take.

string goal       # one of the same request
string[] robots   # if empty, nobody may
