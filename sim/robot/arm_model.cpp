#include "sim/robot/arm_model.hpp"

#include <fmt/format.h>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

Eigen::Isometry3d frame_along(const Vec3& axis) {
  const Vec3 z = axis.normalized();
  const Vec3 x = z.unitOrthogonal();
  Eigen::Isometry3d frame = Eigen::Isometry3d::Identity();
  frame.linear() << x, z.cross(x), z;
  return frame;
}

}  // namespace

ArmModel::ArmModel(MountedRobot mounted) : mounted_(std::move(mounted)) {
  if (size() < min_joints || size() > max_joints) {
    throw InputError(fmt::format("robot '{}' has {} joints; it needs {} or {}", mounted_.robot.name,
                                 size(), min_joints, max_joints));
  }
  if (mounted_.home_rad.size() != size()) {
    throw InputError(fmt::format("the home pose has {} angles, but robot '{}' has {} joints",
                                 mounted_.home_rad.size(), mounted_.robot.name, size()));
  }
  // The robot's own frame of the parent link, as seen from ours.
  Eigen::Isometry3d parent = Eigen::Translation3d(mounted_.base_m) *
                             Eigen::AngleAxisd(mounted_.base_yaw_rad, Vec3::UnitZ());
  for (int i = 0; i < size(); ++i) {
    const Eigen::Isometry3d turned = frame_along(joint(i).axis);
    const Eigen::Isometry3d placement = parent * joint(i).placement * turned;
    parent = turned.inverse();
    links_[i] = {placement.linear(), placement.translation(), joint(i).link.moved(parent)};
  }
  const Eigen::Isometry3d flange = parent * mounted_.robot.flange;
  const Inertia racket{mounted_.racket_mass_kg, mounted_.racket_centre_m,
                       mounted_.racket_inertia_kg_m2};
  Inertia& last = links_[size() - 1].inertia;
  last = last + racket.moved(flange);
  flange_m_ = flange.translation();
  racket_centre_m_ = flange * mounted_.racket_centre_m;
  racket_normal_ = flange.linear() * mounted_.racket_normal.normalized();
}

JointVector ArmModel::each(double Joint::*figure) const {
  JointVector figures(size());
  for (int i = 0; i < size(); ++i) {
    figures[i] = joint(i).*figure;
  }
  return figures;
}

}  // namespace ttserve
