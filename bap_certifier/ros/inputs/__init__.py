"""What the node hears: the map, the goals and the fleet, with their frames and subscriptions."""
