# Merge these keys into the section of the same name in each robot's nav2_params.yaml, and keep its
# other keys. They suit a differential drive at 0.5 m/s.
controller_server:
  ros__parameters:
    # Keep what ties the controller to your base, such as odom_topic.
    # TurtleBot3 stands still without the next line, and a base that takes plain Twist stands still with it.
    # enable_stamped_cmd_vel: true

    controller_frequency: 20.0
    failure_tolerance: 0.3
    min_x_velocity_threshold: 0.001
    min_theta_velocity_threshold: 0.001
    controller_plugins: [FollowPath]
    goal_checker_plugins: [general_goal_checker]
    progress_checker_plugins: [progress_checker]

    general_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.05  # half of stop_tolerance; a robot that stops further back blocks others
      yaw_goal_tolerance: 0.25

    progress_checker:
      plugin: nav2_controller::PoseProgressChecker
      required_movement_radius: 0.1  # creeping along in a queue is progress
      required_movement_angle: 0.5   # and so is a slow turn on a goal
      movement_time_allowance: 6.0   # below stall_timeout, so that the driver can name the cause

    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      lookahead_dist: 0.3                  # a longer one cuts corners
      rotate_to_heading_min_angle: 0.4     # turn on the spot, and do not swing out
      rotate_to_heading_angular_vel: 1.0   # a faster turn swings past its heading
      approach_velocity_scaling_dist: 0.3  # full speed until this near the end of a clearance
      min_approach_linear_velocity: 0.1
      use_cost_regulated_linear_velocity_scaling: false  # shortest paths run along the walls
      transform_tolerance: 0.2
