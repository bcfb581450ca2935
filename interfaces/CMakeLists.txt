cmake_minimum_required(VERSION 3.16)
project(bap_certifier_interfaces)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/Dispatch.action
  msg/Allowed.msg
  msg/Arrival.msg
  msg/Assignment.msg
  msg/Delay.msg
  msg/FleetState.msg
  msg/Goal.msg
  msg/Job.msg
  msg/JobAnswer.msg
  msg/JobStatus.msg
  msg/LeftOver.msg
  msg/Pair.msg
  msg/Radius.msg
  msg/Robot.msg
  msg/RobotStatus.msg
  msg/Snap.msg
  msg/Stop.msg
  msg/Trip.msg
  srv/Assign.srv
  srv/AssignMixed.srv
  srv/CancelJobs.srv
  srv/Confirm.srv
  srv/Pause.srv
  srv/SubmitJobs.srv
  DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
