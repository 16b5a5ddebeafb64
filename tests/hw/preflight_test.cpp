#include "hw/preflight.hpp"

#include <gmock/gmock.h>

#include "hw/choice.hpp"
#include "hw/rsi/kuka_robot.hpp"
#include "sim/input_error.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;

std::string refusal_after(const std::function<void(PlanSetup&, Plan&, Motion&)>& damage) {
  Playlist playlist = serving_playlist();
  Plan& plan = playlist.serves[0].plan;
  damage(playlist.setup, plan, plan.arm->plan.motion);
  return preflight(playlist).value_or("passed");
}

TEST(Preflight, PassesASoundServeAndRefusesOnesThatAreNotFullOrValid) {
  EXPECT_EQ(refusal_after([](auto&, auto&, auto&) {}), "passed");
  EXPECT_THAT(refusal_after([](auto&, Plan& plan, auto&) { plan.arm.reset(); }),
              HasSubstr("case 0 is refused: it has no arm motion"));
  EXPECT_THAT(
      refusal_after([](PlanSetup& setup, auto&, auto&) { setup.arm->motion = MotionKind::swing; }),
      HasSubstr("swing only"));
  EXPECT_THAT(refusal_after([](auto&, Plan& plan, auto&) {
                plan.arm->outcome = {false, "too far"};
              }),
              HasSubstr("not valid: too far"));
}

TEST(Preflight, RefusesADamagedMotion) {
  EXPECT_THAT(refusal_after([](auto&, auto&, Motion& motion) { motion = {}; }),
              HasSubstr("missing"));
  EXPECT_THAT(refusal_after([](auto&, auto&, Motion& motion) { motion.hit_node = 9999; }),
              HasSubstr("node 9999"));
  EXPECT_THAT(refusal_after([](auto&, auto&, Motion& motion) { motion.q_rad(3, 7) = absent; }),
              HasSubstr("A4 at"));
  EXPECT_THAT(refusal_after([](auto&, auto&, Motion& motion) {
                motion.time_s /= 4;
                motion.dq_rad_s *= 4;
                motion.ddq_rad_s2 *= 16;
              }),
              HasSubstr("over the limit"));
}

TEST(Preflight, RefusesASoundMotionThatDoesNotServeAsPlanned) {
  EXPECT_THAT(
      refusal_after([](auto&, auto&, Motion& motion) { motion.q_rad.row(0).array() += 0.005; }),
      HasSubstr("ball"));
  EXPECT_THAT(refusal_after([](auto&, auto&, Motion& motion) {
                motion.time_s *= 1.02;
                motion.dq_rad_s /= 1.02;
                motion.ddq_rad_s2 /= 1.02 * 1.02;
              }),
              HasSubstr("the stroke at"));
}

TEST(Preflight, RefusesAMotionThroughANewObstacle) {
  EXPECT_THAT(
      refusal_after([](PlanSetup& setup, Plan& plan, auto&) {
        setup.clearances.obstacles.push_back({"camera", plan.hit_point_m, plan.hit_point_m});
      }),
      HasSubstr("camera"));
}

TEST(Preflight, RefusesARobotThatRsiCannotDriveSafely) {
  Robot robot = waving_playlist().setup.robot.robot;
  EXPECT_FALSE(unfit_for_rsi(robot));
  robot.joints[2].max_acceleration_rad_s2 = unbounded;
  EXPECT_THAT(unfit_for_rsi(robot).value_or(""), HasSubstr("A3"));
  robot.joints.emplace_back();
  EXPECT_THAT(unfit_for_rsi(robot).value_or(""), HasSubstr("has 7"));
}

TEST(Preflight, RefusesAModelWhoseAnglesAreNotAKukas) {
  const Robot kr6 = waving_playlist().setup.robot.robot;
  EXPECT_FALSE(unlike_a_kuka(kr6));
  for (int axis = 0; axis < 6; ++axis) {
    Robot mirrored = kr6;
    mirrored.joints[axis].axis *= -1;
    EXPECT_THAT(unlike_a_kuka(mirrored).value_or(""), HasSubstr(kr6.joints[axis].name));
  }
  // The zero of A6 is part of the racket's mount.
  for (int axis = 0; axis < 5; ++axis) {
    Robot shifted = kr6;
    Joint& joint = shifted.joints[axis];
    joint.placement.rotate(Eigen::AngleAxisd(5 * rad_per_deg, joint.axis));
    EXPECT_TRUE(unlike_a_kuka(shifted)) << axis;
  }
}

TEST(Choice, ReadsAListWithRepeats) {
  EXPECT_THAT(parse_cases("3, 7 ,7", 2), testing::ElementsAre(3, 7, 7, 3, 7, 7));
  for (const char* bad :
       {"", "3,", ",3", "3,,4", "-1", "1.5", "3 4", "x", "99999999999999999999"}) {
    EXPECT_THROW(parse_cases(bad), InputError) << bad;
  }
  EXPECT_THROW(parse_cases("1,2", 501), InputError);
}

TEST(Choice, ReplansForAMeasuredApex) {
  Playlist playlist = serving_playlist();
  const Vec3 hit_point_m = playlist.serves[0].plan.hit_point_m + Vec3(0.01, -0.015, 0.02);
  const Vec3 apex_m = hit_point_m + Vec3(0, 0, playlist.setup.toss.fall_m);
  EXPECT_THROW(replan_for_apex(playlist, 100 * apex_m), InputError);
  replan_for_apex(playlist, apex_m);
  ASSERT_EQ(preflight(playlist).value_or("passed"), "passed");
  const Motion& motion = playlist.serves[0].motion();
  const JointState hit = motion.at(motion.hit_time_s());
  const RacketState racket = racket_state(ArmModel(playlist.setup.robot), hit.q_rad, hit.dq_rad_s);
  EXPECT_LT((racket.position_m - hit_point_m).norm(), 1e-5);
}

}  // namespace
}  // namespace ttserve
