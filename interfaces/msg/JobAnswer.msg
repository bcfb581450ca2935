# What a call has done with one job.

string name
bool success     # whether the job is accepted or cancelled, as asked, by this call or an earlier one
string message   # why not; empty on success
uint8 state      # of the node's job of this name after the call, as in JobStatus; UNKNOWN if there is none
