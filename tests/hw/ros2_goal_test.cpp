#include "hw/ros2_goal.hpp"

#include <gmock/gmock.h>

#include "scenarios/robots/kr6.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

TEST(Ros2Goal, KeepsTheJointNamesOfAnyRobotButTheBuiltInOne) {
  Robot robot = kr6_r900_2();
  EXPECT_EQ(urdf_joint_names(robot).back(), "joint_6");
  robot.name = "from-a-urdf";
  robot.joints[0].name = "shoulder_pan_joint";
  EXPECT_THAT(urdf_joint_names(robot),
              testing::ElementsAre("shoulder_pan_joint", "A2", "A3", "A4", "A5", "A6"));
}

TEST(Ros2Goal, SaysInTheFileThatAccelerationLimitsAreAssumed) {
  Playlist playlist = serving_playlist();
  playlist.setup.robot.robot.accelerations_assumed = true;
  EXPECT_THAT(ros2_goal_comments(playlist.setup, playlist.serves[0].plan, 5),
              testing::HasSubstr("\n# Warning: the robot's acceleration limits are assumed"));
}

}  // namespace
}  // namespace ttserve
