"""Jobs under way: their tours, each robot's next leg, dwells, queues and expected ends."""
