#include "scenarios/robots/mounting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "scenarios/keys/keys.hpp"
#include "scenarios/robots/home_pose.hpp"
#include "scenarios/robots/kr6.hpp"
#include "scenarios/robots/mounting_warnings.hpp"
#include "scenarios/robots/urdf.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"
#include "sim/robot/joint_units.hpp"

namespace ttserve {
namespace {

/// Assumed of a joint whose acceleration limit is not known.
constexpr double speed_rise_s = 0.25;

/// `urdf` gets what a file said, if one is read.
Robot load_model(RobotDraft& draft, std::optional<UrdfArm>& urdf, const Findings& findings) {
  if (const auto* file = std::get_if<RobotDraft::UrdfFile>(&draft.model)) {
    try {
      urdf = read_urdf_arm(file->path, draft.flange_link);
      draft.model = urdf->robot;
    } catch (const InputError& error) {
      const bool no_path = file->path.find('.') == std::string::npos;
      findings.fail(
          "robot.model",
          error.what() +
              std::string(
                  no_path
                      ? "; the built-in model is kr6-r900-2, or kr6-r900-2-on-kl100-2 with a rail"
                      : ""));
    }
    draft.flange_link.clear();
  }
  if (!draft.flange_link.empty()) {
    findings.fail("robot.flange_link", "must be \"\" unless robot.model is a URDF file");
  }
  if (const auto* robot = std::get_if<Robot>(&draft.model)) {
    if (robot->size() < min_joints) {
      findings.fail("robot.model", fmt::format("needs {} to {} joints", min_joints, max_joints));
    }
    return *robot;
  }
  Robot robot = std::get<RobotDraft::BuiltIn>(draft.model).on_rail ? kr6_on_kl100() : kr6_r900_2();
  for (Joint& joint : robot.joints) {
    joint.max_jerk_rad_s3 = unbounded;  // An assumption, which follows the acceleration limit.
  }
  return robot;
}

void set_figure(const JointFigure& figure, double value, Robot& robot, int index) {
  Joint& joint = robot.joints[index];
  joint.*figure.field = value * (joint.slides() ? 1 : figure.to_si);
  if (figure.field == &Joint::link_radius_m) {
    joint.capsules.clear();
    if (index == 0) {
      robot.base_capsules.clear();
      robot.base_boxes.clear();
    }
  }
}

/// `ttserve scenarios` prints the built-in arm's limits, which may then be left beside another
/// model.
void warn_of_borrowed_limits(const RobotDraft& draft, const Robot& robot,
                             const Findings& findings) {
  const Robot built_in = kr6_r900_2();
  const auto has_its_torques = [&](const Robot& arm) {
    return std::ranges::equal(arm.joints, built_in.joints, {}, &Joint::max_torque_nm,
                              &Joint::max_torque_nm);
  };
  const auto* own = std::get_if<Robot>(&draft.model);
  if (own != nullptr && has_its_torques(robot) && !has_its_torques(*own)) {
    findings.warn("robot.max_torque_nm",
                  fmt::format("these are the KR6's limits, but the model is {}; set this and the "
                              "other limits to null, or to that arm's",
                              robot.name));
  }
}

void set_figures(const RobotDraft& draft, Robot& robot, const Findings& findings) {
  for (std::size_t index = 0; index < joint_figures.size(); ++index) {
    const JointFigure& figure = joint_figures[index];
    const std::vector<double>& values = draft.figures[index];
    if (values.size() > 1 && values.size() != robot.joints.size()) {
      findings.fail(std::string("robot.") + figure.key,
                    fmt::format("has {} numbers, but {} has {} joints", values.size(), robot.name,
                                robot.size()));
    }
    for (int joint = 0; joint < robot.size() && !values.empty(); ++joint) {
      const double value = values[values.size() > 1 ? joint : 0];
      // One number cannot be meant in both degrees and metres.
      const bool other_unit = values.size() == 1 && robot.joints[joint].slides() &&
                              figure.field != &Joint::link_radius_m;
      if (!std::isnan(value) && !other_unit) {
        set_figure(figure, value, robot, joint);
      }
    }
  }
}

/// The names of the joints of which something is true.
template <class Test>
std::string joints_where(const Robot& robot, const Test& test) {
  std::vector<std::string> names;
  for (const Joint& joint : robot.joints) {
    if (test(joint)) {
      names.push_back(joint.name);
    }
  }
  return names.size() == robot.joints.size() ? "its joints" : joined(names);
}

bool is_known(double limit) { return limit > 0 && std::isfinite(limit); }

void check_ranges(const Robot& robot, const Findings& findings) {
  const std::string stuck =
      joints_where(robot, [](const Joint& joint) { return joint.lower_rad >= joint.upper_rad; });
  if (!stuck.empty()) {
    findings.fail("robot.model",
                  fmt::format("{} has no range for {}: the lower limit must be below the upper "
                              "one; give both in the URDF's <limit>, or as robot.lower_deg and "
                              "robot.upper_deg",
                              robot.name, stuck));
  }
  const std::string endless = joints_where(robot, [](const Joint& joint) {
    constexpr double longest_slide_m = 50;
    return joint.slides() && !(joint.upper_rad - joint.lower_rad <= longest_slide_m);
  });
  if (!endless.empty()) {
    findings.fail(
        "robot.model",
        fmt::format("{} lets {} slide by more than 50 m; give both ends in metres, in the "
                    "URDF's <limit>, or in lists as robot.lower_deg and robot.upper_deg",
                    robot.name, endless));
  }
  const std::string spinning = joints_where(robot, [](const Joint& joint) {
    return std::isfinite(joint.upper_rad - joint.lower_rad) &&
           joint.upper_rad - joint.lower_rad > 10 * rad_per_turn;
  });
  if (!spinning.empty()) {
    findings.warn(
        "robot.model",
        fmt::format(
            "{} has a range of over ten turns for {}; a URDF's limits are in radians, not degrees",
            robot.name, spinning));
  }
}

void check_speeds(const Robot& robot, const ArmOptions& arm, const Findings& findings) {
  const auto cause = [&](const std::string& names) {
    return fmt::format("{} has no speed limit for {}; give robot.max_speed_deg_s", robot.name,
                       names);
  };
  const std::string unknown =
      joints_where(robot, [](const Joint& joint) { return !is_known(joint.max_speed_rad_s); });
  const std::string zero =
      joints_where(robot, [](const Joint& joint) { return joint.max_speed_rad_s == 0; });
  if (!zero.empty() || (!unknown.empty() && arm.motion == MotionKind::full)) {
    findings.fail("robot.model", cause(unknown));
  }
  if (!unknown.empty()) {
    findings.warn("robot.model", cause(unknown));
  }
}

void check_torques(const Robot& robot, const ArmOptions& arm, bool torque_limits,
                   const Findings& findings) {
  std::vector<std::string> lacks;
  const std::string massless =
      joints_where(robot, [](const Joint& joint) { return joint.link.mass_kg == 0; });
  // Some models lump a light wrist into one link, which matters only to the forward dynamics.
  // Few give a rail's carriage a mass.
  const bool wrist_alone =
      std::all_of(robot.joints.begin(), robot.joints.end() - 3,
                  [](const Joint& joint) { return joint.link.mass_kg > 0 || joint.slides(); });
  if (!massless.empty() && wrist_alone && arm.control != Control::torque) {
    findings.warn("robot.model",
                  fmt::format("{} has no link mass for {}, so its torques may be understated",
                              robot.name, massless));
  } else if (!massless.empty()) {
    lacks.push_back("no link inertia or mass for " + massless);
  }
  const std::string unrated =
      joints_where(robot, [](const Joint& joint) { return joint.max_torque_nm == 0; });
  if (!unrated.empty() && torque_limits) {
    lacks.push_back("a zero effort limit for " + unrated);
  }
  if (!lacks.empty() && (torque_limits || arm.control == Control::torque)) {
    findings.fail("robot.model",
                  fmt::format("{} has {}, so its torques cannot be planned or checked; complete "
                              "the model, or plan with arm.control=acceleration and "
                              "robot.torque_limits=false",
                              robot.name, joined(lacks, " and ")));
  }
  const std::string unlimited =
      joints_where(robot, [](const Joint& joint) { return std::isinf(joint.max_torque_nm); });
  if (!torque_limits) {
    findings.warn("robot.torque_limits", "torques are not limited, so a robot may not stand them");
  } else if (!unlimited.empty()) {
    findings.warn("robot.model",
                  fmt::format("{} has no effort limit for {}; give robot.max_torque_nm", robot.name,
                              unlimited));
  }
}

void assume_limits(Robot& robot, bool full_motion, const Findings& findings) {
  const std::string unknown = joints_where(
      robot, [](const Joint& joint) { return !is_known(joint.max_acceleration_rad_s2); });
  robot.accelerations_assumed = !unknown.empty();
  if (full_motion && !unknown.empty()) {
    findings.warn(
        "robot.model",
        fmt::format("{} has no acceleration limit for {}, so full speed in {} s is "
                    "assumed; before you run a motion, give robot.max_acceleration_rad_s2",
                    robot.name, unknown, speed_rise_s));
  }
  for (Joint& joint : robot.joints) {
    if (!is_known(joint.max_acceleration_rad_s2)) {
      joint.max_acceleration_rad_s2 = joint.max_speed_rad_s / speed_rise_s;
    }
    if (!is_known(joint.max_deceleration_rad_s2)) {
      joint.max_deceleration_rad_s2 = unbounded;
    }
    if (!is_known(joint.envelope_deceleration_rad_s2)) {
      joint.envelope_deceleration_rad_s2 = unbounded;
    }
    if (!is_known(joint.max_jerk_rad_s3)) {
      joint.max_jerk_rad_s3 = joint.max_acceleration_rad_s2 / acceleration_rise_s;
    }
  }
}

/// The rail's carriage rests at its middle.
JointVector built_in_home_rad(const Robot& robot) {
  JointVector home_rad = JointVector::Zero(robot.size());
  home_rad.tail(kr6_home_rad().size()) = kr6_home_rad();
  return home_rad;
}

void set_home(RobotDraft& draft, PlanSetup& setup, const Findings& findings) {
  const Robot& robot = setup.robot.robot;
  if (draft.home_deg.empty()) {
    const bool built_in = std::holds_alternative<RobotDraft::BuiltIn>(draft.model);
    const std::optional<JointVector> found_rad =
        built_in ? built_in_home_rad(robot) : find_back_swing_rad(setup);
    for (const double angle_rad : found_rad ? *found_rad : choose_home_rad(setup)) {
      draft.home_deg.push_back(
          robot.joints[draft.home_deg.size()].slides() ? angle_rad : exact_degrees(angle_rad));
    }
    if (!built_in && setup.arm) {
      findings.warn(
          "robot.home_deg",
          (found_rad ? "it is not given, so a back-swing from the hit point is used: "
                     : "it is not given, and no pose was found that serves from the hit "
                       "point, so the middle of each range is used, or a clear pose near it: ") +
              json_line(numbers_json(draft.home_deg)));
    }
  }
  if (draft.home_deg.size() != robot.joints.size()) {
    findings.fail("robot.home_deg",
                  fmt::format("has {} angles, but {} has {} joints; null has a pose chosen for you",
                              draft.home_deg.size(), robot.name, robot.size()));
  }
  setup.robot.home_rad.resize(robot.size());
  for (int index = 0; index < robot.size(); ++index) {
    const Joint& joint = robot.joints[index];
    const double unit = units_of(joint).si_per_shown;
    const double angle_rad = draft.home_deg[index] * unit;
    setup.robot.home_rad[index] = angle_rad;
    if (angle_rad < joint.lower_rad || angle_rad > joint.upper_rad) {
      findings.fail("robot.home_deg",
                    fmt::format("{} is outside the range of joint {}, which is {:.6g} to {:.6g} "
                                "{}",
                                draft.home_deg[index], joint.name, joint.lower_rad / unit,
                                joint.upper_rad / unit, joint.slides() ? "metres" : "degrees"));
    }
  }
}

/// A model may hold the racket itself, and would then keep the ball away from the blade.
void leave_out_racket(PlanSetup& setup, const Findings& findings) {
  Robot& robot = setup.robot.robot;
  const Vec3 centre_m = robot.flange * setup.robot.racket_centre_m;
  const double blade_m = setup.clearances.blade_radius_m;
  const auto is_blade = [&](const Capsule& capsule) {
    return distance_to_axis_m(capsule, centre_m) < std::max(blade_m, capsule.radius_m);
  };
  if (std::erase_if(robot.joints.back().capsules, is_blade) > 0 && setup.arm) {
    findings.warn("robot.racket_centre_m",
                  "the last link has shapes there; they are taken for the racket and left out");
  }
}

}  // namespace

void mount_robot(RobotDraft& draft, PlanSetup& setup, const Findings& findings) {
  std::optional<UrdfArm> urdf;
  Robot& robot = setup.robot.robot;
  robot = load_model(draft, urdf, findings);
  set_figures(draft, robot, findings);
  for (Joint& joint : robot.joints) {
    joint.loaded_radius_m = joint.link_radius_m;
  }
  warn_of_borrowed_limits(draft, robot, findings);
  check_ranges(robot, findings);
  if (!std::holds_alternative<RobotDraft::BuiltIn>(draft.model)) {
    leave_out_racket(setup, findings);
  }
  if (setup.arm) {
    check_speeds(robot, *setup.arm, findings);
    check_torques(robot, *setup.arm, draft.torque_limits, findings);
  }
  assume_limits(robot, setup.arm && setup.arm->motion == MotionKind::full, findings);
  if (!draft.torque_limits) {
    for (Joint& joint : robot.joints) {
      joint.max_torque_nm = unbounded;
    }
  }
  set_home(draft, setup, findings);
  if (setup.arm) {
    // Of a model that is spelt out, the root may be an empty frame anywhere: only the joints are
    // known.
    const bool built_in = std::holds_alternative<RobotDraft::BuiltIn>(draft.model);
    const Vec3 foot_m = urdf ? urdf->foot_m : robot.joints.front().placement.translation();
    const double foot_height_m = (setup.robot.base_pose().linear() * foot_m).z();
    warn_of_unlikely_mounting(setup, built_in ? 0 : foot_height_m, findings);
    if (urdf) {
      warn_of_racket_link(*urdf, setup.robot, findings);
      warn_of_unused_limits(*urdf, robot, findings);
    }
    if (urdf && setup.arm->motion == MotionKind::full) {
      warn_of_assumed_shapes(*urdf, draft, robot, findings);
    }
  }
}

}  // namespace ttserve
