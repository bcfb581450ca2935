# For fleet.launch.py: robots of radius 0.22 m, each in the namespace of its name, with a lidar, AMCL, and
# Nav2 set as in nav2_controller.yaml. docs/nav2.md derives the distances.
# certifier.yaml has the certifier's other parameters.
/**/bap_certifier:
  ros__parameters:
    robot_names: [robot1, robot2]
    safety_distance: 0.4    # from walls: radius + max(straying, stop_tolerance) + a cell of the costmap
    separation: 0.5         # more between two robots, since AMCL may put each 0.3 m off
    stray_distance: 0.35    # above the largest correction of a pose, which is not straying
    # radii: [0.4, 0.7]     # each robot's own safety_distance, in the order of robot_names
    # speeds: [0.5, 1.2]    # each robot's m/s, likewise
    pose_type: tf           # poses must stream, and AMCL's topic does not
    tf_topic: "{robot}/tf"  # a tree for each robot, as in Nav2's bringup
    robot_frame: base_link
    finish_goals: true      # a robot that has arrived is free for the next goal
    heading_tolerance: 0.25 # the controller's yaw_goal_tolerance; a robot that ends further off turns again
    obstacle_topic: "{robot}/local_costmap/costmap"  # the fleet plans round what any robot sees
    max_pose_error: 0.75    # AMCL's standard deviation, at which a robot is stopped; RViz's initial pose has 0.5
    pause_on_clock_reset: true  # AMCL stays where it was when a simulator is reset

# The drivers' parameters, at their defaults. They get the certifier's stop_tolerance.
/**/nav2_driver:
  ros__parameters:
    controller_id: ""       # each id may be empty if the controller has only one such plugin
    goal_checker_id: ""
    progress_checker_id: ""
    silence_timeout: 0.5    # seconds without a clearance, after which the robot stops
    retries: 5              # further tries without progress, after which the robot is stuck
    stuck_time: 10.0        # seconds until a stuck robot is first offered again
