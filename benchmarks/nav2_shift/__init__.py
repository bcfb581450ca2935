"""A shift of deliveries in Gazebo, driven by Nav2 with lidars and AMCL. benchmarks/nav2.md has the method."""
