# The certifier's parameters, at their defaults. All can be changed while the node runs.
/**/bap_certifier:
  ros__parameters:
    # The robots' radius plus a margin, in metres: the clearance that every path keeps.
    safety_distance: 0.3

    # --- The fleet
    # Without names, poses come as one PoseArray on robot_poses, and robots are robot_0, robot_1, ...
    # robot_names: [robot1, robot2]
    # With a speed in m/s for each, in the same order, the bottleneck is the time of arrival.
    # speeds: [0.5, 1.2]
    # With a radius in metres for each, likewise, a robot keeps that in place of safety_distance.
    # radii: [0.3, 0.75]
    pose_type: pose_with_covariance   # or pose, odometry, tf
    pose_topic: "{robot}/amcl_pose"
    robot_frame: "{robot}/base_link"  # for pose_type tf
    tf_topic: /tf                     # "{robot}/tf" if each robot has its own tree, as in Nav2's bringup
    pose_timeout: 0.0                 # seconds; 0 is never, because a parked robot's AMCL is silent
    drop_offline: false               # whether a robot whose pose publisher has gone is left out

    # --- Planning
    plan_rate: 1.0                    # Hz; 0 plans only on request
    time_limit: 0.0                   # seconds, after which the best assignment so far goes out; 0 is none
    # The largest gap that is certified, in metres (seconds with speeds). Robots keep their goals while the
    # gap is within it, so set it to a few times the noise of their poses.
    tolerance: 1.0e-6
    path_spacing: 0.05                # the most metres between the poses of a path
    snap_distance: -1.0               # how far a pose too near a wall may move; negative is safety_distance
    snap_blocked: false               # whether a pose in an occupied or unknown cell is moved too
    threads: 0                        # 0 is one per core, up to 8

    # --- Missions
    finish_goals: false               # whether a reached goal is removed, which frees its robot
    arrival_distance: 0.25            # metres from its goal within which a robot has reached it

    # --- Driving
    coordinate: false                 # whether to keep the robots apart, by {robot}/cleared_path
    lookahead: 2.0                    # the most metres of a clearance
    stop_tolerance: 0.1               # metres by which a robot may stop short of its clearance
    stray_distance: 0.25              # metres off its route beyond which a robot is stopped
    stop_time: 1.0                    # the most seconds until a robot that is told to stop stands
    stall_timeout: 8.0                # seconds for which a cleared robot may stand before it is stuck

    # --- The map
    occupied_threshold: 65            # 100 for a costmap, whose other values are inflation
    unknown_is_free: false
    keepout_topic: ""                 # a mask of zones to keep out of, such as keepout_filter_mask

    # --- The certificate
    method: auto                      # tangent, which is exact; or roadmap, the paper's
    test: regret                      # or the paper's lexicographic, uniform
    intervals: false                  # whether ~/plan also gives every pair's allowable range

    # --- For method roadmap only
    n_min: 1024                       # samples in the first round
    n_max: 262144                     # the most samples in a round
    alpha: 4.0                        # their growth per round
    zeta: 0.1                         # larger narrows the margin
    eta: 0.1                          # larger shortens the connection radius
    sampler: auto                     # triangular; or grid, halton, random
    seed: 0                           # of the random sampler
