#include "scenarios/robots/urdf.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <filesystem>

#include "scenarios/robots/kr6.hpp"
#include "scenarios/scenario.hpp"
#include "sim/robot/dynamics.hpp"
#include "sim/robot/kinematics.hpp"
#include "sim/robot/motion_check.hpp"
#include "solvers/planner.hpp"
#include "tests/scenarios/refusal.hpp"
#include "tests/scenarios/urdf_text.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;
using testing::Not;

TEST(Kr6, MatchesThePublishedCheckValues) {
  const JointVector q_rad = Eigen::Matrix<double, 6, 1>{30, -60, 100, 20, -40, 50} * rad_per_deg;
  const JointVector rest = JointVector::Zero(6);
  const ArmModel arm(
      {kr6_r900_2(), Vec3::Zero(), 0, kr6_home_rad(), Vec3::Zero(), Vec3::UnitZ(), 0});
  EXPECT_LT(
      (racket_state(arm, q_rad, rest).position_m - Vec3(0.597115, -0.321898, 0.540549)).norm(),
      1e-6);
  const Eigen::Matrix<double, 6, 1> holding_nm{0, -61.7777, -21.1834, -0.7153, -0.6508, 0};
  EXPECT_LT((inverse_dynamics(arm, {q_rad, rest, rest}) - holding_nm).norm(), 2e-4);
}

TEST(Urdf, AGripperAddsItsMassButNoJoint) {
  const std::string finger = R"(<origin xyz="0 0 0.1"/>)";
  const std::string gripper =
      urdf_part("palm", "l6", "fixed", R"(<origin xyz="0 0 0.2"/>)", urdf_body(1)) +
      urdf_part("left", "palm", "revolute", finger, urdf_body(0.5)) +
      urdf_part("right", "palm", "revolute", finger + R"(<mimic joint="left"/>)", urdf_body(0.5)) +
      urdf_part("camera", "l2", "continuous", "", urdf_body(3));
  const Robot robot = parse_urdf(urdf_arm(gripper), "r.urdf");
  ASSERT_EQ(robot.size(), 6);
  EXPECT_EQ(robot.joints[1].link.mass_kg, 5);
  // 1 kg at each of 0, 0.2 and 0.3 m.
  const Inertia& hand = robot.joints[5].link;
  EXPECT_EQ(hand.mass_kg, 3);
  EXPECT_NEAR(hand.centre_m.z(), 0.5 / 3, 1e-15);
  EXPECT_NEAR(hand.about_centre_kg_m2(0, 0), 0.04 + 0.13 - 0.25 / 3, 1e-15);
  EXPECT_EQ(parse_urdf(urdf_arm(gripper), "r.urdf", "left").size(), 7);
  EXPECT_NEAR(parse_urdf(urdf_arm(gripper), "r.urdf", "palm").flange.translation().z(), 0.2, 1e-15);
}

TEST(Urdf, ALoneJawIsNoJointButASlideBeforeAFlangeIs) {
  const std::string range = R"(<limit lower="0" upper="0.04" effort="9" velocity="1"/>)";
  const auto joints = [](const std::string& more) {
    return parse_urdf(urdf_arm(more), "r").size();
  };
  EXPECT_EQ(joints(urdf_part("moving_jaw", "l6", "revolute", range)), 6);
  EXPECT_EQ(joints(urdf_part("gripper", "l6", "revolute", range)), 6);
  EXPECT_EQ(joints(urdf_part("l7", "l6", "prismatic", range)), 6);
  EXPECT_EQ(joints(urdf_part("gripper_roll", "l6", "revolute", range)), 7);
  EXPECT_EQ(
      joints(urdf_part("l7", "l6", "prismatic", range) + urdf_part("flange", "l7", "fixed", "")),
      7);
}

TEST(Urdf, TwoArmsAreNamedByTheirFlanges) {
  std::string other;
  for (int index = 1; index <= 6; ++index) {
    other += urdf_part(fmt::format("r{}", index), index == 1 ? "l0" : fmt::format("r{}", index - 1),
                       "continuous", "");
  }
  const std::string xml = urdf_arm(urdf_flange() + other + urdf_part("r_tool0", "r6", "fixed", ""));
  EXPECT_THAT(refusal([&] { parse_urdf(xml, "r"); }),
              testing::AllOf(HasSubstr("there are two arms"), HasSubstr("flange, r_tool0")));
  EXPECT_EQ(parse_urdf(xml, "r", "r_tool0").joints.back().name, "r6");
}

TEST(Urdf, ReadsFixedJointsRotatedInertiasAndOddAxes) {
  std::string xml =
      urdf_arm(urdf_flange() + "<link name=\"world\"><visual><geometry/></visual></link>");
  xml = with_first(xml, "</robot>",
                   R"(<joint name="mount" type="fixed"><parent link="world"/><child link="l0"/>)"
                   "<origin xyz=\"1\t0\n 0\" rpy=\"0 0 1.5707963267948966\"/></joint></robot>");
  xml = with_first(xml, "<origin />", R"(<origin rpy="0 0 1.5707963267948966"/>)");
  xml =
      with_first(xml, R"(<axis xyz="0 0 1"/>)", R"(<axis xyz="0 0 -2"/><dynamics damping="0.5"/>)");
  xml = with_first(xml, "revolute", "continuous");
  xml = with_first(xml, "<limit ", R"(<limit drake:acceleration="8.5" )");
  const Robot robot = parse_urdf(xml, "r.urdf");
  const Joint& first = robot.joints.front();
  EXPECT_TRUE((first.placement * Vec3(1, 0, 0)).isApprox(Vec3(1, 1, 0.3)));
  EXPECT_TRUE(first.link.about_centre_kg_m2.diagonal().isApprox(Vec3(0.02, 0.01, 0.03)));
  EXPECT_EQ(first.axis, Vec3(0, 0, -1));
  EXPECT_EQ(first.upper_rad, unbounded);
  EXPECT_EQ(first.max_speed_rad_s, 6);
  EXPECT_EQ(first.max_acceleration_rad_s2, 8.5);
  EXPECT_EQ(first.viscous_friction_nm_s, 0.5);
  EXPECT_TRUE((robot.flange * Vec3(1, 0, 0)).isApprox(Vec3(0, 0, 1)));
}

TEST(Urdf, HonoursItsDeclaredEncoding) {
  const std::string xml = with_first(urdf_arm(), "test", "\xE0");
  EXPECT_EQ(parse_urdf(R"(<?xml version="1.0" encoding="windows-1251"?>)" + xml, "r").name,
            "\u0430");
  EXPECT_EQ(parse_urdf(xml, "r").name, "\u00E0");
}

TEST(Urdf, WhatUrdfdomWouldMisreadIsRefused) {
  const std::vector<std::array<std::string, 3>> cases{
      {R"(value="2")", R"(value="1,5")",
       R"(r.urdf, line 3: link "l1": <mass value="1,5"> must be)"},
      {R"(value="2")", R"(value="-2")", "must not be negative"},
      {R"(value="2")", R"(value="nan")", "finite number"},
      {R"(ixx="0.01")", R"(ixx="-0.01")", "negative about some axis"},
      {R"(ixx="0.01")", "", "needs a value for ixx"},
      {R"(<axis xyz="0 0 1")", R"(<axis xyz="0 0 0")", "no length"},
      {"0 0 0.3", "0 0 300", "metres, not millimetres"},
      {"0 0 0.3", "0 0.3", "3 finite numbers"},
      {"0 0 0.3", "0 0 ${height}", "unexpanded xacro"},
      {"<link", R"(<xacro:include filename="a"/><link)", "unexpanded xacro"},
      {"revolute", "planar", "must be revolute"},
      {"<limit ",
       R"(<position_based_velocity_limits deceleration_limit="0" velocity_offset="0.3"/><limit )",
       "deceleration_limit must be positive"},
      {"revolute", "fixed", "there are 5 joints"},
      {R"(<parent link="l0")", R"(<parent link="l6")", "closes a loop"},
      {R"(<parent link="l0")", R"(<parent link="base")", "is no link"},
      {"</robot>", R"(<link name="stray"/></robot>)", "no joint connects"},
      {"</robot>", "", "not valid XML"},
  };
  for (const auto& one : cases) {
    EXPECT_THAT(refusal([&] { parse_urdf(with_first(urdf_arm(), one[0], one[1]), "r.urdf"); }),
                HasSubstr(one[2]));
  }
  EXPECT_THAT(refusal([] { parse_urdf(urdf_arm(urdf_flange()), "r", "flnage"); }),
              HasSubstr("did you mean flange?"));
}

TEST_F(UrdfScenario, MissingLimitsAndInertiasAreNamed) {
  const std::string no_range = with_first(urdf_arm(), R"(lower="-3" upper="3")", "");
  EXPECT_THAT(refusal([&] { std::ignore = load(no_range); }), HasSubstr("no range for l1"));
  EXPECT_NO_THROW(std::ignore = load(no_range, {"robot.lower_deg=-170", "robot.upper_deg=170"}));

  const std::string bare =
      with_first(with_first(urdf_arm(), urdf_body(2), ""), R"(effort="200")", R"(effort="0")");
  EXPECT_THAT(refusal([&] { std::ignore = load(bare); }),
              HasSubstr("no link inertia or mass for l1 and a zero effort limit for l1"));
  EXPECT_THAT(refusal([&] {
                std::ignore = load(bare, {"robot.torque_limits=false", "arm.control=torque"});
              }),
              HasSubstr("torques cannot be planned"));
  EXPECT_THAT(load(bare, {"robot.torque_limits=false"}).warnings,
              testing::Contains(HasSubstr("torques are not limited")));
}

TEST_F(UrdfScenario, LikelyMistakesGetAWarning) {
  EXPECT_THAT(load(with_first(urdf_arm(), R"(upper="3")", R"(upper="170")")).warnings,
              testing::Contains(HasSubstr("radians, not degrees")));
  EXPECT_THAT(load(with_first(urdf_arm(), urdf_body(1), "")).warnings,
              testing::Contains(HasSubstr("no link mass for l6")));
}

TEST_F(UrdfScenario, SaysWhereTheRacketWentWhenNoLinkHasAUsualName) {
  using testing::Contains;
  const std::string xml =
      urdf_arm(urdf_part("hand", "l6", "fixed", R"(<origin xyz="0 0 0.1"/>)") +
               urdf_part("hand_tcp", "hand", "fixed", R"(<origin xyz="0 0 0.1"/>)"));
  const Scenario guessed = load(xml);
  EXPECT_THAT(guessed.warnings,
              Contains(HasSubstr(R"(along +x of link "l6", at 90° to the last joint's axis, )"
                                 "which is +z; likelier links are hand_tcp, hand")));
  const Robot stored = parse_scenario(guessed.resolved_json, "r").method("").setup.robot.robot;
  EXPECT_EQ(stored.flange_link, "l6");
  EXPECT_EQ(stored.flange.translation(), Vec3::Zero());

  EXPECT_THAT(load(xml, {"robot.flange_link=hand"}).warnings,
              Contains(HasSubstr(R"(default, so the racket points along +x of link "hand")")));
  EXPECT_THAT(load(xml, {"robot.flange_link=hand", "robot.racket_centre_m=[0,0,0.2]"}).warnings,
              Not(Contains(HasSubstr("racket points"))));
}

TEST_F(UrdfScenario, KeepsADecelerationLimit) {
  const std::string xml =
      with_first(urdf_arm(), "<limit ",
                 R"(<limit acceleration="25" drake:acceleration="30" deceleration="1.5" )");
  const Scenario stored = parse_scenario(load(xml).resolved_json, "resolved");
  const std::vector<Joint>& joints = stored.method("").setup.robot.robot.joints;
  EXPECT_EQ(joints[0].max_acceleration_rad_s2, 25);
  EXPECT_EQ(joints[0].max_deceleration_rad_s2, 1.5);
  EXPECT_EQ(joints[1].max_deceleration_rad_s2, unbounded);
  const Scenario set = load(xml, {"robot.max_deceleration_rad_s2=4"});
  EXPECT_EQ(set.method("").setup.robot.robot.joints[0].max_deceleration_rad_s2, 4);
}

TEST_F(UrdfScenario, WarnsOfEachLimitThatWouldBindAndIsNotUsed) {
  const auto unused = [&](const std::string& from, const std::string& to,
                          const std::vector<std::string>& overrides = {}) {
    std::string found;
    for (const std::string& warning : load(with_first(urdf_arm(), from, to), overrides).warnings) {
      found += warning.find("is not used") == std::string::npos ? "" : warning;
    }
    return found;
  };
  const std::string soft =
      R"(<safety_controller soft_lower_limit="-3" soft_upper_limit="2"/><limit )";
  EXPECT_THAT(
      unused("<limit ", soft),
      testing::AllOf(HasSubstr("upper soft limit"), HasSubstr("on l1;"), Not(HasSubstr("lower"))));
  EXPECT_EQ(unused("<limit ", soft, {"robot.upper_deg=110"}), "");
  EXPECT_THAT(unused("<limit ", R"(<limit snap="9" )"), HasSubstr(R"("snap" of <limit>)"));
  EXPECT_THAT(unused("<limit ", "<thermal_limits/><limit "),
              HasSubstr("<thermal_limits> of <joint>"));
  EXPECT_THAT(unused("revolute", "continuous"), HasSubstr("limit of a continuous joint"));
  EXPECT_THAT(
      unused("</robot>",
             R"(<ros2_control><joint name="l2"><command_interface name="velocity">)"
             R"(<param name="max">2</param></command_interface></joint></ros2_control></robot>)"),
      HasSubstr("highest velocity of <ros2_control> is not used, so a motion may break it on l2"));
}

// The floor is at z = -0.76, and the arm's foot 1 m above its root.
TEST_F(UrdfScenario, AnEmptyRootMayBeBelowTheFloor) {
  const std::string xml =
      urdf_arm(R"(<link name="world"/><joint name="mount" type="fixed"><parent link="world"/>)"
               R"(<child link="l0"/><origin xyz="0 0 1"/></joint>)");
  const auto sunk = testing::Contains(HasSubstr("below the floor"));
  const Scenario lifted = load(xml, {"robot.base_m=[-0.35,-1.7,-1.3]"});
  EXPECT_THAT(lifted.warnings, Not(sunk));
  EXPECT_THAT(parse_scenario(lifted.resolved_json, "resolved").warnings, Not(sunk));
  EXPECT_THAT(load(xml, {"robot.base_m=[-0.35,-1.7,-1.8]"}).warnings, sunk);
}

TEST_F(UrdfScenario, AHomeThatWasNotFoundIsNoBackSwing) {
  const std::vector<std::string> warnings = load(urdf_arm(), {"robot.base_m=[3,-4,0]"}).warnings;
  EXPECT_THAT(warnings, testing::Contains(HasSubstr("the middle of each range is used")));
  EXPECT_THAT(warnings, Not(testing::Contains(HasSubstr("back-swing"))));
}

TEST_F(UrdfScenario, AChosenHomeIsClearWhereNoBackSwingIs) {
  // A beam across the cell, just behind the hit point, where the racket would wait.
  const PlanSetup setup =
      load(urdf_arm(urdf_flange()),
           {R"(clearances.obstacles=[{"min_m": [0.1, -2.2, 0.1], "max_m": [0.8, -1.62, 0.6]}])"})
          .method("")
          .setup;
  EXPECT_EQ(collision_at(ArmModel(setup.robot), surroundings(setup, setup.serve.hit_point_m),
                         setup.robot.home_rad),
            std::nullopt);
}

TEST_F(UrdfScenario, AChosenHomeIsWithinHalfATurnOfZero) {
  for (int yaw_deg = 150; yaw_deg <= 210; yaw_deg += 5) {
    const Scenario scenario =
        load(urdf_arm(urdf_flange()), {"robot.lower_deg=-360", "robot.upper_deg=360",
                                       fmt::format("robot.base_yaw_deg={}", yaw_deg)});
    EXPECT_LE(scenario.method("").setup.robot.home_rad.cwiseAbs().maxCoeff() / rad_per_deg, 180.001)
        << yaw_deg;
  }
}

// libfranka's limit, from its joint_velocity_limits.cpp.
TEST_F(UrdfScenario, PlansKeepFrankasSpeedLimitsAndTheCheckFindsABreach) {
  constexpr double deceleration_rad_s2 = 0.6;
  constexpr double offset_rad_s = 0.3;
  std::string xml = urdf_arm(urdf_flange());
  for (int joint = 0; joint < 6; ++joint) {
    xml = with_first(
        xml, "/></joint>",
        fmt::format(
            R"(/><position_based_velocity_limits deceleration_limit="{}" velocity_offset="{}"/> </joint>)",
            deceleration_rad_s2, offset_rad_s));
  }
  const auto worst_share = [&](const Motion& motion) {
    double worst = 0;
    for (int ms = 0; ms < 1e3 * motion.duration_s(); ++ms) {
      const JointState state = motion.at(ms / 1e3);
      const Eigen::ArrayXd ahead_rad = 3 - state.q_rad.array() * state.dq_rad_s.array().sign();
      const Eigen::ArrayXd limit_rad_s =
          (2 * deceleration_rad_s2 * ahead_rad).sqrt() - offset_rad_s;
      worst = std::max(worst, (state.dq_rad_s.array().abs() / limit_rad_s).maxCoeff());
    }
    return worst;
  };
  const Target target{{0.3, 0.9}, {-10, 0, 0}};
  const PlanSetup kept = parse_scenario(load(xml).resolved_json, "resolved").method("").setup;
  const Plan plan = Planner(kept).plan(target);
  ASSERT_TRUE(plan.valid()) << plan.arm.value().outcome.reason;
  EXPECT_LE(worst_share(plan.arm.value().plan.motion), 1.001);

  const Motion free =
      Planner(load(urdf_arm(urdf_flange())).method("").setup).plan(target).arm.value().plan.motion;
  EXPECT_GT(worst_share(free), 1.1);
  EXPECT_THAT(unfit_to_run(ArmModel(kept.robot), {}, free),
              testing::Optional(HasSubstr("so near the end of its range")));
}

TEST_F(UrdfScenario, KeysGiveASlideMetresAndOneNumberLeavesItAlone) {
  const std::string xml = with_first(
      urdf_arm(
          urdf_flange() +
          R"(<link name="floor"/><joint name="rail" type="prismatic"><parent link="floor"/>)"
          R"(<child link="l0"/><axis xyz="0 1 0"/><limit lower="-1" upper="1" effort="900" velocity="2"/></joint>)"),
      R"(<link name="l0"/>)", R"(<link name="l0">)" + urdf_body(5) + "</link>");
  const Scenario given =
      load(xml, {"robot.max_speed_deg_s=90", "robot.upper_deg=[0.5,null,null,null,null,null,null]",
                 "robot.home_deg=[0.25,-80,30,60,0,30,0]"});
  const MountedRobot robot = parse_scenario(given.resolved_json, "resolved").method("").setup.robot;
  EXPECT_TRUE(robot.robot.joints[0].slides());
  EXPECT_EQ(robot.robot.joints[0].max_speed_rad_s, 2);
  EXPECT_EQ(robot.robot.joints[0].upper_rad, 0.5);
  EXPECT_EQ(robot.robot.joints[1].max_speed_rad_s, 90 * rad_per_deg);
  EXPECT_EQ(robot.home_rad[0], 0.25);
  EXPECT_THAT(refusal([&] { std::ignore = load(xml, {"robot.home_deg=[2,-80,30,60,0,30,0]"}); }),
              HasSubstr("-1 to 1 metres"));
  EXPECT_THAT(
      refusal([&] { std::ignore = load(with_first(xml, R"(upper="1")", R"(upper="1000")")); }),
      HasSubstr("both ends in metres"));
}

TEST(BaseTilt, TurnsTheBaseAsAUrdfsRollPitchAndYaw) {
  const Scenario given = load_scenario(
      "shipped:paper-arm",
      {"robot.base_tilt_deg=[180,90]", "robot.base_yaw_deg=90", "robot.base_m=[0,0,0]"});
  const ArmModel arm(parse_scenario(given.resolved_json, "resolved").methods.front().setup.robot);
  // The flange is at (0.99, 0, 0.425) in the base. The roll makes that (0.99, 0, -0.425), and the
  // pitch (-0.425, 0, -0.99).
  const Vec3 flange_m = link_frames(arm, JointVector::Zero(6)).origin_m[5];
  EXPECT_LT((flange_m - Vec3(0, -0.425, -0.99)).norm(), 1e-12);
}

TEST_F(UrdfScenario, PlansWithAChosenHomeAndNeedsTheFileNoMore) {
  const Scenario scenario = load(urdf_arm(urdf_flange()));
  EXPECT_THAT(scenario.warnings,
              testing::ElementsAre(HasSubstr("no acceleration limit"), HasSubstr("back-swing"),
                                   HasSubstr("there is no <collision> element")));
  std::filesystem::remove(folder / "r.urdf");
  const Scenario again = parse_scenario(scenario.resolved_json, "resolved");
  EXPECT_EQ(again.resolved_json, scenario.resolved_json);

  const Target target{{0.3, 0.9}, {-10, 0, 0}};
  const Plan plan = Planner(scenario.method("").setup).plan(target);
  ASSERT_TRUE(plan.valid()) << plan.arm.value().outcome.reason;
  EXPECT_EQ(Planner(again.method("").setup).plan(target).arm.value().plan.motion.q_rad,
            plan.arm.value().plan.motion.q_rad);
}

}  // namespace
}  // namespace ttserve
