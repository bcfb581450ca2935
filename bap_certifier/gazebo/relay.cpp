// Carries the true poses and the velocities of the robots that its arguments name, as lines of text.
//
// It writes "ROBOT SECONDS X Y YAW" for each pose, reads "ROBOT SPEED TURN_RATE" for each command, and ends
// with its input. It is a process of its own, because Gazebo's libraries clash with those of the ROS wheels.

#include <cmath>
#include <cstdio>
#include <functional>
#include <iostream>
#include <map>
#include <string>

#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/transport/Node.hh>

namespace {

void write_pose(const std::string &robot, const gz::msgs::Odometry &message) {
  const auto &stamp = message.header().stamp();
  const auto &at = message.pose().position();
  const auto &turn = message.pose().orientation();
  std::printf("%s %.6f %.6f %.6f %.6f\n", robot.c_str(), stamp.sec() + 1e-9 * stamp.nsec(), at.x(), at.y(),
              2 * std::atan2(turn.z(), turn.w()));
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char **argv) {
  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> commands;
  for (int index = 1; index < argc; ++index) {
    const std::string robot = argv[index];
    std::function<void(const gz::msgs::Odometry &)> on_pose = [robot](const auto &message) {
      write_pose(robot, message);
    };
    commands[robot] = node.Advertise<gz::msgs::Twist>("/" + robot + "/cmd_vel");
    if (!commands[robot] || !node.Subscribe("/" + robot + "/true_pose", on_pose)) {
      std::cerr << "relay: Gazebo refuses the topics of " << robot << '\n';
      return 1;
    }
  }

  std::string robot;
  for (double speed, turn_rate; std::cin >> robot >> speed >> turn_rate;) {
    gz::msgs::Twist twist;
    twist.mutable_linear()->set_x(speed);
    twist.mutable_angular()->set_z(turn_rate);
    commands.at(robot).Publish(twist);
  }
}
