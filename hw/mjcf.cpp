#include "hw/mjcf.hpp"

#include <fmt/format.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <pugixml.hpp>
#include <sstream>
#include <utility>

#include "hw/ros2_goal.hpp"
#include "judge/trace.hpp"
#include "sim/robot/clearance.hpp"
#include "sim/robot/dynamics.hpp"

namespace ttserve {
namespace {

using Pose3 = Eigen::Isometry3d;

constexpr const char* arm_colour = "0.95 0.5 0.1 1";
constexpr const char* plain_colour = "0.6 0.6 0.6 1";

/// An attribute's value. Numbers keep every digit.
struct MjcfValue {
  // NOLINTBEGIN(google-explicit-constructor)
  MjcfValue(const char* words) : text(words) {}
  MjcfValue(std::string words) : text(std::move(words)) {}
  MjcfValue(double number) : text(fmt::format("{}", number)) {}
  template <class Derived>
  MjcfValue(const Eigen::MatrixBase<Derived>& vector) {
    for (Eigen::Index index = 0; index < vector.size(); ++index) {
      text += fmt::format("{}{}", index == 0 ? "" : " ", vector[index]);
    }
  }
  MjcfValue(const Eigen::Quaterniond& turn)
      : MjcfValue(Eigen::Vector4d(turn.w(), turn.x(), turn.y(), turn.z())) {}
  // NOLINTEND(google-explicit-constructor)

  std::string text;
};

using MjcfAttributes = std::initializer_list<std::pair<const char*, MjcfValue>>;

void set_attributes(pugi::xml_node node, MjcfAttributes attributes) {
  for (const auto& [name, value] : attributes) {
    node.append_attribute(name) = value.text.c_str();
  }
}

pugi::xml_node add_element(pugi::xml_node parent, const char* tag, MjcfAttributes attributes = {}) {
  const pugi::xml_node node = parent.append_child(tag);
  set_attributes(node, attributes);
  return node;
}

pugi::xml_node add_body(pugi::xml_node parent, const std::string& name, const Pose3& pose) {
  return add_element(
      parent, "body",
      {{"name", name}, {"pos", pose.translation()}, {"quat", Eigen::Quaterniond(pose.linear())}});
}

/// By its principal axes, which MuJoCo would find to fewer digits.
void add_inertia(pugi::xml_node body, const Inertia& inertia) {
  const Eigen::SelfAdjointEigenSolver<Mat3> principal(inertia.about_centre_kg_m2);
  Mat3 axes = principal.eigenvectors();
  axes.col(2) = axes.col(0).cross(axes.col(1));
  add_element(body, "inertial",
              {{"pos", inertia.centre_m},
               {"quat", Eigen::Quaterniond(axes)},
               {"mass", inertia.mass_kg},
               {"diaginertia", principal.eigenvalues().cwiseMax(0)}});
}

pugi::xml_node add_capsule(pugi::xml_node body, const Capsule& capsule, const char* colour) {
  constexpr double least_m = 1e-6;
  if (capsule.radius_m < least_m) {
    return {};
  }
  if ((capsule.to_m - capsule.from_m).norm() < least_m) {
    return add_element(body, "geom",
                       {{"type", "sphere"},
                        {"pos", capsule.from_m},
                        {"size", capsule.radius_m},
                        {"rgba", colour}});
  }
  Eigen::Matrix<double, 6, 1> ends_m;
  ends_m << capsule.from_m, capsule.to_m;
  return add_element(
      body, "geom",
      {{"type", "capsule"}, {"fromto", ends_m}, {"size", capsule.radius_m}, {"rgba", colour}});
}

void add_box(pugi::xml_node world, const Box& box, const char* colour) {
  constexpr double least_half_m = 5e-4;
  add_element(world, "geom",
              {{"name", box.name},
               {"type", "box"},
               {"pos", (box.min_m + box.max_m) / 2},
               {"size", ((box.max_m - box.min_m) / 2).cwiseMax(least_half_m)},
               {"rgba", colour}});
}

void add_surroundings(pugi::xml_node world, const Surroundings& around) {
  const Table& table = around.world.table;
  const double x = table.width_m / 2;
  const double y = table.length_m / 2;
  const double post_x = x + table.net_overhang_m;
  add_element(world, "light", {{"pos", "0 0 4"}, {"directional", "true"}});
  add_element(world, "geom",
              {{"name", "floor"},
               {"type", "plane"},
               {"pos", Vec3(0, 0, -table.height_m)},
               {"size", "4 5 1"},
               {"rgba", plain_colour}});
  add_box(world, {"table", {-x, -y, -table.height_m}, {x, y, 0}}, "0.1 0.25 0.55 1");
  add_box(world, {"net", {-post_x, 0, 0}, {post_x, 0, table.net_height_m}}, "1 1 1 0.6");
  int count = 0;
  for (Box obstacle : around.clearances.obstacles) {
    obstacle.name = fmt::format("obstacle {}: {}", ++count, obstacle.name);
    add_box(world, obstacle, plain_colour);
  }
  if (const Vec3& top_m = around.launch_point_m; top_m.allFinite()) {
    const double radius_m = around.clearances.launcher_radius_m;
    add_element(world, "site", {{"name", "launcher"}, {"pos", top_m}});
    // The ball rests in it.
    set_attributes(
        add_capsule(
            world,
            {{top_m.x(), top_m.y(), -table.height_m}, top_m - radius_m * Vec3::UnitZ(), radius_m},
            plain_colour),
        {{"name", "launcher"}, {"conaffinity", "0"}});
  }
}

void add_joint(pugi::xml_node body, pugi::xml_node actuators, const Joint& joint,
               const std::string& name) {
  const pugi::xml_node node = add_element(body, "joint",
                                          {{"name", name},
                                           {"type", joint.slides() ? "slide" : "hinge"},
                                           {"axis", joint.axis},
                                           {"armature", joint.rotor_inertia_kg_m2},
                                           {"damping", joint.viscous_friction_nm_s},
                                           {"frictionloss", joint.coulomb_friction_nm}});
  if (std::isfinite(joint.upper_rad - joint.lower_rad)) {
    set_attributes(node, {{"range", Vec2(joint.lower_rad, joint.upper_rad)}});
  }
  const pugi::xml_node motor = add_element(actuators, "motor", {{"name", name}, {"joint", name}});
  if (std::isfinite(joint.max_torque_nm)) {
    set_attributes(motor, {{"ctrlrange", Vec2(-joint.max_torque_nm, joint.max_torque_nm)}});
  }
}

/// In the frames of the robot's own model, so that MuJoCo's kinematics owe nothing to ours.
void add_arm(pugi::xml_node world, pugi::xml_node actuators, const ArmModel& arm,
             const Surroundings& around) {
  const MountedRobot& mounted = arm.mounted();
  const ClearanceModel::Pose straight =
      ClearanceModel(arm, around).pose(JointVector::Zero(arm.size()), std::nullopt);
  Pose3 in_world = mounted.base_pose();
  pugi::xml_node body = add_body(world, "base", in_world);
  for (const Capsule& capsule : arm.hull(0).capsules) {
    add_capsule(body, capsule.moved(in_world.inverse()), plain_colour);
  }
  for (const OrientedBox& box : arm.hull(0).boxes) {
    const Pose3 pose = in_world.inverse() * box.pose;
    add_element(body, "geom",
                {{"type", "box"},
                 {"pos", pose.translation()},
                 {"quat", Eigen::Quaterniond(pose.linear())},
                 {"size", (box.size_m / 2).cwiseMax(1e-6)},
                 {"rgba", plain_colour}});
  }
  const std::vector<std::string> names = urdf_joint_names(mounted.robot);
  for (int index = 0; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    in_world = in_world * joint.placement;
    body = add_body(body, fmt::format("link_{}", index + 1), joint.placement);
    add_inertia(body, joint.link);
    add_joint(body, actuators, joint, names[index]);
    Pose3 hull_frame = Pose3::Identity();
    hull_frame.linear() = straight.frames.rotation[index];
    hull_frame.translation() = straight.frames.origin_m[index];
    for (const Capsule& capsule : arm.hull(index + 1).capsules) {
      add_capsule(body, capsule.moved(in_world.inverse() * hull_frame), arm_colour);
    }
  }
  in_world = in_world * mounted.robot.flange;
  body = add_body(body, "racket", mounted.robot.flange);
  add_inertia(body,
              {mounted.racket_mass_kg, mounted.racket_centre_m, mounted.racket_inertia_kg_m2});
  add_capsule(body, straight.parts[arm.size() + 1].moved(in_world.inverse()), "0.8 0.65 0.4 1");
  const Eigen::Quaterniond facing =
      Eigen::Quaterniond::FromTwoVectors(Vec3::UnitZ(), mounted.racket_normal);
  const double half_thickness_m = std::max(contact_depths(mounted, around.world.ball).face_m, 5e-4);
  add_element(body, "geom",
              {{"name", "blade"},
               {"type", "cylinder"},
               {"pos", mounted.racket_centre_m},
               {"quat", facing},
               {"size", Vec2(around.clearances.blade_radius_m, half_thickness_m)},
               {"rgba", "0.8 0.1 0.1 1"}});
  add_element(body, "site",
              {{"name", "racket"}, {"pos", mounted.racket_centre_m}, {"quat", facing}});
}

void add_ball(pugi::xml_node world, const Ball& ball, const Vec3& place_m) {
  const pugi::xml_node body = add_element(world, "body", {{"name", "ball"}, {"pos", place_m}});
  const double hollow_kg_m2 = 2 * ball.mass_kg * ball.radius_m * ball.radius_m / 3;
  add_inertia(body, {ball.mass_kg, Vec3::Zero(), hollow_kg_m2 * Mat3::Identity()});
  add_element(body, "freejoint", {{"name", "ball"}});
  add_element(body, "geom",
              {{"name", "ball"},
               {"type", "sphere"},
               {"size", ball.radius_m},
               {"contype", "1"},
               {"rgba", "1 1 1 1"}});
}

void add_keyframes(pugi::xml_node keyframes, const PlanSetup& setup, const ArmModel& arm,
                   const Plan& plan, const TracedServe& serve) {
  const Motion& motion = plan.arm->plan.motion;
  for (int node = 0; node <= motion.intervals(); ++node) {
    const double time_s = motion.time_s[node];
    const JointState joints = motion.at(time_s);
    const BallState ball =
        ball_of(setup, serve, std::array{std::min(time_s, serve.end_s())}).front();
    const std::string name = node == motion.hit_node ? "hit" : fmt::format("node_{}", node);
    add_element(
        keyframes, "key",
        {{"name", name},
         {"time", time_s},
         {"qpos",
          MjcfValue(joints.q_rad).text + ' ' + MjcfValue(ball.position_m).text + " 1 0 0 0"},
         {"qvel", MjcfValue(joints.dq_rad_s).text + ' ' + MjcfValue(ball.velocity_m_s).text + ' ' +
                      MjcfValue(ball.spin_rad_s).text},
         {"ctrl", inverse_dynamics(arm, joints)}});
  }
}

}  // namespace

std::string mjcf_model(const PlanSetup& setup, const Plan& plan, const std::string& scenario_json) {
  const ArmModel arm(setup.robot);
  const Surroundings around = surroundings(as_planned(setup, plan), plan.hit_point_m);
  const TracedServe serve = Tracer(setup, 1).play(plan);
  pugi::xml_document document;
  const pugi::xml_node model = add_element(document, "mujoco", {{"model", "ttserve"}});
  // The last three only touch a link that has no mass, or an inertia that no real body has.
  add_element(model, "compiler",
              {{"angle", "radian"},
               {"autolimits", "true"},
               {"inertiafromgeom", "false"},
               {"boundmass", "1e-12"},
               {"boundinertia", "1e-12"},
               {"balanceinertia", "true"}});
  add_element(model, "option",
              {{"timestep", "0.0002"},
               {"integrator", "RK4"},
               {"gravity", Vec3(0, 0, -setup.world.ball.gravity_m_s2)}});
  // Only the ball collides: the capsules are wider than the links, and overlap at the joints.
  add_element(add_element(model, "default"), "geom", {{"contype", "0"}, {"conaffinity", "1"}});
  const pugi::xml_node world = add_element(model, "worldbody");
  add_surroundings(world, around);
  add_arm(world, add_element(model, "actuator"), arm, around);
  add_ball(world, setup.world.ball,
           around.toss ? around.launch_point_m
                       : ball_of(setup, serve, std::array{0.0}).front().position_m);

  const pugi::xml_node custom = add_element(model, "custom");
  const auto add_figure = [&custom](const char* name, const MjcfValue& value) {
    add_element(custom, "numeric", {{"name", name}, {"data", value}});
  };
  if (around.toss) {
    const Launch launch = launch_of(setup, plan);
    add_figure("launch_time_s", launch.time_s);
    add_figure("launch_speed_m_s", launch.speed_m_s);
  }
  add_figure("hit_time_s", plan.arm->plan.motion.hit_time_s());
  add_figure("landing_m", plan.arm->outcome.landing_m);
  add_element(custom, "text", {{"name", "scenario"}, {"data", scenario_json}});
  add_keyframes(add_element(model, "keyframe"), setup, arm, plan, serve);
  std::ostringstream text;
  document.save(text, "  ");
  return text.str();
}

}  // namespace ttserve
