# Nav2 for each robot of gazebo.launch.py, which adds nav2_controller.yaml, and the robot's start, radius,
# speed and scan topic. What is not named keeps Nav2's default.
amcl:
  ros__parameters:
    base_frame_id: base_link
    map_topic: /map
    set_initial_pose: true
    laser_max_range: 12.0

controller_server:
  ros__parameters:
    enable_stamped_cmd_vel: false  # as in the bridge's configuration

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_link
      rolling_window: true
      width: 3
      height: 3
      resolution: 0.05
      update_frequency: 5.0
      publish_frequency: 2.0
      always_send_full_costmap: true
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true         # a beam that meets nothing clears its cells
          min_obstacle_height: -0.5  # the scans are in base_link, on the floor
          max_obstacle_height: 2.0
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        cost_scaling_factor: 3.0
        inflation_radius: 0.55

velocity_smoother:
  ros__parameters:
    enable_stamped_cmd_vel: false

collision_monitor:
  ros__parameters:
    enable_stamped_cmd_vel: false
    base_frame_id: base_link
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    transform_tolerance: 0.2
    source_timeout: 1.0
    observation_sources: [scan]
    scan:
      type: scan
      topic: scan
    polygons: [footprint]
    footprint:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      time_before_collision: 1.2
      min_points: 6

lifecycle_manager:
  ros__parameters:
    autostart: true
    bond_timeout: 0.0  # no heartbeats: a busy simulation misses them, and the manager would stop the robot
    node_names: [amcl, controller_server, velocity_smoother, collision_monitor]
