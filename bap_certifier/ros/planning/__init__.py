"""When the node plans, on which thread, and the services that ask for a plan."""
