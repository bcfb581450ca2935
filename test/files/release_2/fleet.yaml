# For fleet.launch.py: robots of radius 0.22 m, each in the namespace of its name, with Nav2 set as in
# nav2_controller.yaml. certifier.yaml has the certifier's other parameters.
/**/bap_certifier:
  ros__parameters:
    robot_names: [robot1, robot2]
    safety_distance: 0.4    # at least radius + max(straying, stop_tolerance) + pose error
    # radii: [0.4, 0.7]     # each robot's own safety_distance, in the order of robot_names
    pose_type: tf           # poses must stream, and AMCL's topic does not
    tf_topic: "{robot}/tf"  # a tree for each robot, as in Nav2's bringup
    robot_frame: base_link
    finish_goals: true      # a robot that has arrived is free for the next goal

# The drivers' parameters, at their defaults. They get the certifier's stop_tolerance.
/**/nav2_driver:
  ros__parameters:
    controller_id: ""       # each id may be empty if the controller has only one such plugin
    goal_checker_id: ""
    progress_checker_id: ""
    silence_timeout: 0.5    # seconds without a clearance, after which the robot stops
    retries: 5              # further tries without progress, after which the robot is stuck
    stuck_time: 10.0        # seconds until a stuck robot is first offered again
