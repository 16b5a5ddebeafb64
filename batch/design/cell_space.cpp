#include "batch/design/cell_space.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <utility>

#include "scenarios/keys/keys.hpp"
#include "scenarios/robots/home_pose.hpp"
#include "sim/input_error.hpp"
#include "sim/robot/joint_units.hpp"
#include "sim/robot/kinematics.hpp"

namespace ttserve::design {
namespace {

constexpr double turn_deg = 360;

/// The handle of the scenario's own racket bends towards the second axis, or else its blade faces
/// that way.
Mat3 flange_axes_of(const MountedRobot& mounted) {
  const Robot& robot = mounted.robot;
  const Vec3& centre_m = mounted.racket_centre_m;
  Vec3 out = robot.flange.linear().transpose() * robot.joints.back().axis;
  const Vec3 beyond_m = centre_m + robot.flange.linear().transpose() * robot.flange.translation();
  out *= out.dot(beyond_m) < 0 ? -1 : 1;
  Vec3 bend = out.unitOrthogonal();
  for (const Vec3& way : {mounted.racket_normal, centre_m}) {
    const Vec3 across = way - way.dot(out) * out;
    bend = across.norm() > 1e-4 ? across.normalized() : bend;
  }
  return (Mat3() << out, bend, out.cross(bend)).finished();
}

double bearing_deg(const Placement& placement) {
  return std::atan2(placement[launcher_y] - placement[base_y],
                    placement[launcher_x] - placement[base_x]) /
         rad_per_deg;
}

/// From the root to the racket, with every joint stretched out.
double full_reach_m(const MountedRobot& mounted) {
  double reach_m = mounted.robot.flange.translation().norm() + mounted.racket_centre_m.norm();
  for (const Joint& joint : mounted.robot.joints) {
    reach_m += joint.placement.translation().norm() +
               (joint.slides() ? std::max(-joint.lower_rad, joint.upper_rad) : 0);
  }
  return reach_m;
}

/// The pose near home that puts the racket nearest to a place and a normal, by damped least
/// squares.
JointVector pose_for_racket(const ArmModel& arm, const Vec3& position_m, const Vec3& normal) {
  constexpr int iterations = 12;
  constexpr double m_per_rad = 0.15;
  constexpr double damping_m2 = 0.01;
  JointVector q_rad = arm.mounted().home_rad;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const RacketDerivatives racket = racket_derivatives(arm, q_rad, JointVector::Zero(arm.size()));
    Eigen::MatrixXd slope(6, arm.size());
    slope << racket.position_by_q, m_per_rad * racket.normal_by_q;
    Eigen::VectorXd miss_m(6);
    miss_m << position_m - racket.state.position_m, m_per_rad * (normal - racket.state.normal);
    Eigen::MatrixXd square = slope.transpose() * slope;
    square.diagonal().array() += damping_m2;
    q_rad += square.llt().solve(slope.transpose() * miss_m);
  }
  return q_rad;
}

}  // namespace

CellSpace::CellSpace(PlanSetup setup, const DesignOptions& options)
    : setup_(std::move(setup)),
      flange_axes_(flange_axes_of(setup_.robot)),
      own_(Placement::Zero(first_home + setup_.robot.robot.size())) {
  const MountedRobot& mounted = setup_.robot;
  const Vec3 handle_m = flange_axes_.transpose() * mounted.racket_centre_m;
  own_.head<handle_twist>() << mounted.base_m, exact_degrees(mounted.base_yaw_rad),
      mounted.base_tilt_rad.unaryExpr(&exact_degrees), setup_.serve.hit_point_m.head<2>(),
      handle_m.norm(), std::atan2(handle_m.y(), handle_m.x()) / rad_per_deg;
  const Vec3 normal = racket_frame(own_).transpose() * mounted.racket_normal;
  own_[handle_twist] = std::atan2(normal.z(), normal.y()) / rad_per_deg;
  for (int joint = 0; joint < mounted.robot.size(); ++joint) {
    const double home = mounted.home_rad[joint];
    own_[first_home + joint] = mounted.robot.joints[joint].slides() ? home : exact_degrees(home);
  }
  lower_ = upper_ = own_;
  set_ranges(options);
  set_home_ranges(options);
  rules_ = {.pedestal_radius_m = options.pedestal_radius_m,
            .base_is_given = is_fixed(base_x, 3),
            .height_is_given = is_fixed(base_z, 1),
            .launcher_is_given = is_fixed(launcher_x, 2),
            .home_is_given = is_fixed(first_home, mounted.robot.size())};
}

void CellSpace::set_ranges(const DesignOptions& options) {
  const auto set = [&](Coordinate at, const std::optional<Bounds>& given, bool kept, Bounds usual) {
    if (given || !kept) {
      lower_[at] = given.value_or(usual).lowest;
      upper_[at] = given.value_or(usual).highest;
    }
  };
  // A scenario that starts farther out has its reasons, such as a rail.
  const auto with_own = [&](Coordinate at, double lowest, double highest) {
    return Bounds{std::min(lowest, own_[at]), std::max(highest, own_[at])};
  };
  const Table& table = setup_.world.table;
  const double side_m = table.width_m / 2;
  const double end_m = -table.length_m / 2;
  set(base_x, options.base_x_m, options.keep_base, with_own(base_x, -side_m - 0.8, side_m + 0.8));
  set(base_y, options.base_y_m, options.keep_base, with_own(base_y, end_m - 1.4, end_m + 0.6));
  set(base_z, options.base_z_m, options.keep_base,
      stands_upright(setup_.robot) ? with_own(base_z, -table.height_m, 0.3)
                                   : Bounds{own_[base_z] - 0.4, own_[base_z] + 0.4});
  set(base_yaw, options.base_yaw_deg, options.keep_base, {-turn_deg / 2, turn_deg / 2});
  set(base_roll, options.base_roll_deg, true, {});
  set(base_pitch, options.base_pitch_deg, true, {});
  set(launcher_x, options.launcher_x_m, options.keep_launcher, {-side_m - 0.3, side_m + 0.3});
  set(launcher_y, options.launcher_y_m, options.keep_launcher,
      {end_m - 0.6, std::floor(1e3 * (end_m - launcher_room_m(setup_)) - 0.5) / 1e3});
  set(handle_length, options.handle_m, options.keep_mount, {0.18, 0.3});
  set(handle_bend, options.handle_bend_deg, options.keep_mount, {0, 60});
  set(handle_twist, options.handle_twist_deg, options.keep_mount, {-90, 90});
}

void CellSpace::set_home_ranges(const DesignOptions& options) {
  const Robot& robot = setup_.robot.robot;
  if (!options.home_deg.empty() && options.home_deg.size() != robot.joints.size()) {
    throw InputError(fmt::format("design.home_deg has {} ranges, but {} has {} joints",
                                 options.home_deg.size(), robot.name, robot.size()));
  }
  for (int index = 0; index < robot.size(); ++index) {
    const Joint& joint = robot.joints[index];
    const double unit = units_of(joint).si_per_shown;
    const Bounds range{joint.lower_rad / unit, joint.upper_rad / unit};
    const std::optional<Bounds> given =
        options.home_deg.empty() ? std::nullopt : options.home_deg[index];
    if (given && !(range.contains(given->lowest) && range.contains(given->highest))) {
      throw InputError(fmt::format("design.home_deg: {} moves only from {:.6g} to {:.6g} {}",
                                   joint.name, range.lowest, range.highest, units_of(joint).shown));
    }
    const double margin = std::min(joint.slides() ? 0.05 : 5, (range.highest - range.lowest) / 4);
    if (given || !options.keep_home) {
      lower_[first_home + index] =
          given ? given->lowest : std::max(range.lowest + margin, -2 * turn_deg);
      upper_[first_home + index] =
          given ? given->highest : std::min(range.highest - margin, 2 * turn_deg);
    }
  }
}

bool CellSpace::is_fixed(int first, int count) const {
  return lower_.segment(first, count) == upper_.segment(first, count);
}

bool CellSpace::yaw_is_spare() const {
  const Joint& first = setup_.robot.robot.joints.front();
  const Eigen::Isometry3d in_world = setup_.robot.base_pose() * first.placement;
  return upper_[base_yaw] - lower_[base_yaw] >= turn_deg && is_fixed(base_roll, 2) &&
         lower_.segment<2>(base_roll) == own_.segment<2>(base_roll) && !is_fixed(first_home, 1) &&
         !first.slides() && std::abs((in_world.linear() * first.axis).z()) > 0.999 &&
         (in_world.translation() - setup_.robot.base_m).head<2>().norm() < 0.01;
}

Placement CellSpace::steps() const {
  Placement steps(own_.size());
  steps.head<first_home>() << 0.12, 0.12, 0.12, yaw_is_spare() ? 0 : 20, 15, 15, 0.25, 0.08, 0.05,
      20, 35;
  const Robot& robot = setup_.robot.robot;
  for (int joint = 0; joint < robot.size(); ++joint) {
    steps[first_home + joint] = robot.joints[joint].slides() ? 0.15
                                : joint < robot.size() - 3   ? 10
                                                             : 25;
  }
  return steps.cwiseMin((upper_ - lower_) / 2);
}

/// The handle, the blade's normal and a third axis, in the flange's frame.
Mat3 CellSpace::racket_frame(const Placement& placement) const {
  return flange_axes_ * Eigen::AngleAxisd(placement[handle_bend] * rad_per_deg, Vec3::UnitZ()) *
         Eigen::AngleAxisd(placement[handle_twist] * rad_per_deg, Vec3::UnitX());
}

PlanSetup CellSpace::setup_at(const Placement& placement) const {
  PlanSetup setup = setup_;
  MountedRobot& mounted = setup.robot;
  mounted.base_m = placement.segment<3>(base_x);
  mounted.base_yaw_rad = placement[base_yaw] * rad_per_deg;
  mounted.base_tilt_rad = placement.segment<2>(base_roll) * rad_per_deg;
  setup.serve.hit_point_m.head<2>() = placement.segment<2>(launcher_x);
  if (placement.segment<3>(handle_length) != own_.segment<3>(handle_length)) {
    const auto short_figures = [](double value) { return std::round(value * 1e5) / 1e5 + 0.0; };
    const Mat3 frame = racket_frame(placement);
    const Mat3 turn = frame * racket_frame(own_).transpose();
    const Mat3 inertia_kg_m2 = turn * mounted.racket_inertia_kg_m2 * turn.transpose();
    mounted.racket_centre_m = (placement[handle_length] * frame.col(0)).unaryExpr(short_figures);
    mounted.racket_normal = frame.col(1).unaryExpr(short_figures).normalized();
    mounted.racket_inertia_kg_m2 = (inertia_kg_m2 + inertia_kg_m2.transpose()) / 2;
  }
  for (int joint = 0; joint < mounted.robot.size(); ++joint) {
    mounted.home_rad[joint] =
        placement[first_home + joint] * units_of(mounted.robot.joints[joint]).si_per_shown;
  }
  return setup;
}

std::optional<std::string> CellSpace::fault_of(const Placement& placement) const {
  return why_not_buildable(setup_at(placement), rules_);
}

Placement CellSpace::tidied(Placement placement) const {
  const double middle_deg = (lower_[base_yaw] + upper_[base_yaw]) / 2;
  placement[base_yaw] = middle_deg + std::remainder(placement[base_yaw] - middle_deg, turn_deg);
  for (int at = 0; at < placement.size(); ++at) {
    const bool in_metres = at >= first_home
                               ? setup_.robot.robot.joints[at - first_home].slides()
                               : at <= base_z || (at >= launcher_x && at <= handle_length);
    const double per_unit = in_metres ? 1000 : 1;
    placement[at] =
        std::clamp(std::round(placement[at] * per_unit) / per_unit + 0.0, lower_[at], upper_[at]);
  }
  return placement;
}

Placement CellSpace::with_home(Placement placement, const JointVector& home_rad) const {
  const Robot& robot = setup_.robot.robot;
  for (int joint = 0; joint < robot.size(); ++joint) {
    placement[first_home + joint] = home_rad[joint] / units_of(robot.joints[joint]).si_per_shown;
  }
  if (yaw_is_spare()) {
    // The base turns in the place of the first joint, which then rests in the middle of its range.
    const Joint& first = robot.joints.front();
    const double up = ((setup_.robot.base_pose() * first.placement).linear() * first.axis).z();
    const double middle_deg = (lower_[first_home] + upper_[first_home]) / 2;
    placement[base_yaw] += up * (placement[first_home] - middle_deg);
    placement[first_home] = middle_deg;
  }
  return tidied(std::move(placement));
}

Placement CellSpace::moved(const Placement& from, const Placement& change) const {
  const int joints = setup_.robot.robot.size();
  Placement to = from;
  to.head<first_home>() += change.head<first_home>();
  const Vec2 shift_m = tidied(to).segment<2>(launcher_x) - from.segment<2>(launcher_x);
  to.segment<2>(base_x) += shift_m;
  to = tidied(to);
  if (yaw_is_spare()) {
    to[base_yaw] += bearing_deg(to) - bearing_deg(from);
  }
  const ArmModel before(setup_at(from).robot);
  const RacketState racket =
      racket_state(before, before.mounted().home_rad, JointVector::Zero(joints));
  to = with_home(
      to, pose_for_racket(ArmModel(setup_at(to).robot),
                          racket.position_m + Vec3(shift_m.x(), shift_m.y(), 0), racket.normal));
  to.tail(joints) += change.tail(joints);
  return tidied(std::move(to));
}

std::optional<Placement> CellSpace::drawn(Random& random) const {
  Placement placement = own_;
  for (int at = 0; at < first_home; ++at) {
    placement[at] = random.uniform(lower_[at], upper_[at]);
  }
  if (yaw_is_spare()) {
    placement[base_yaw] = bearing_deg(placement);
  }
  placement = tidied(placement);
  const PlanSetup setup = setup_at(placement);
  if ((setup.serve.hit_point_m - setup.robot.base_m).norm() > full_reach_m(setup.robot)) {
    return std::nullopt;
  }
  if (rules_.home_is_given || why_it_cannot_stand(setup, rules_)) {
    return placement;  // A back-swing is dear to find.
  }
  const std::optional<JointVector> home_rad = find_back_swing_rad(setup);
  return home_rad ? std::optional(with_home(placement, *home_rad)) : std::nullopt;
}

}  // namespace ttserve::design
