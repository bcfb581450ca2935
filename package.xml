<?xml version="1.0"?>
<package format="3">
  <name>bap_certifier</name>
  <version>0.1.0</version>
  <description>Assign robots to goals so that the last arrives soonest, and prove it.</description>
  <maintainer email="maintainers@example.invalid">bap_certifier maintainers</maintainer>
  <license>Apache-2.0</license>

  <build_depend version_gte="3.0">cython3</build_depend>
  <!-- The kernels are C and C++. rosdep has no key "g++"; this one resolves to it. -->
  <build_depend>g++-static</build_depend>
  <build_depend version_gte="3.10">python3-dev</build_depend>
  <build_depend version_gte="64">python3-setuptools</build_depend>

  <exec_depend version_gte="3.10">python3</exec_depend>
  <exec_depend version_gte="3.6">python3-matplotlib</exec_depend>
  <exec_depend version_gte="1.26">python3-numpy</exec_depend>
  <exec_depend version_gte="10.2">python3-pil</exec_depend>
  <exec_depend version_gte="1.11">python3-scipy</exec_depend>
  <exec_depend version_gte="2.0">python3-shapely</exec_depend>
  <exec_depend version_gte="4.66">python3-tqdm</exec_depend>
  <exec_depend version_gte="6.0">python3-yaml</exec_depend>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>map_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <!-- bap_certifier_interfaces is optional, and not listed: rosdep would not find it inside this package. -->
  <!-- Nor is nav2_msgs: only nav2_driver needs it, and it comes with Nav2. -->
  <!-- Nor are ros_gz_bridge, Gazebo and Nav2's servers: only gazebo.launch.py starts them. -->

  <test_depend>launch_pytest</test_depend>
  <test_depend>lifecycle_msgs</test_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
