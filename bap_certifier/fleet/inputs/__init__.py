"""What plans are made from: the map, the goals and the robots."""
