cmake_minimum_required(VERSION 3.16)
project(bap_certifier_interfaces)

find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Assignment.msg
  msg/Goal.msg
  msg/LeftOver.msg
  msg/Pair.msg
  msg/Robot.msg
  msg/Snap.msg
  srv/Assign.srv
  DEPENDENCIES geometry_msgs nav_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
