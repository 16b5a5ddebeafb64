#include "sim/robot/arm_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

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

/// `frame` is the one that the shapes are given in, as seen from the hull's.
ArmModel::Hull hull_of(const Capsule& bone, std::vector<Capsule> capsules,
                       std::vector<OrientedBox> boxes, const Eigen::Isometry3d& frame) {
  if (capsules.empty() && boxes.empty()) {
    return {{bone}, {}, bone, bone, false};
  }
  for (Capsule& capsule : capsules) {
    capsule = capsule.moved(frame);
  }
  std::vector<Capsule> held = capsules;
  for (OrientedBox& box : boxes) {
    box.pose = frame * box.pose;
    int longest = 0;
    const Vec3 half_m = box.size_m / 2;
    const double half_length_m = half_m.maxCoeff(&longest);
    const Vec3 end_m = half_length_m * Vec3::Unit(longest);
    held.push_back(Capsule{-end_m, end_m, (half_m - end_m).norm()}.moved(box.pose));
  }
  return {std::move(capsules), std::move(boxes), enclosing_capsule(held), bone, true};
}

/// A link that slides out of a turning one is taken to be a rod that reaches back into it.
void assume_rod(const Joint& joint, ArmModel::Hull& hull) {
  hull.capsules.push_back({Vec3(0, 0, -std::max(joint.upper_rad, 0.0)),
                           Vec3(0, 0, -std::min(joint.lower_rad, 0.0)), joint.link_radius_m});
  hull.bound = enclosing_capsule(hull.capsules);
}

}  // namespace

ArmModel::ArmModel(MountedRobot mounted) : mounted_(std::move(mounted)) {
  if (size() < min_joints || size() > max_joints) {
    throw InputError(fmt::format("robot '{}' has {} joints; it needs {} to {}", mounted_.robot.name,
                                 size(), min_joints, max_joints));
  }
  if (mounted_.home_rad.size() != size()) {
    throw InputError(fmt::format("the home pose has {} angles, but robot '{}' has {} joints",
                                 mounted_.home_rad.size(), mounted_.robot.name, size()));
  }
  // The robot's own frame of the parent link, as seen from ours.
  Eigen::Isometry3d parent = mounted_.base_pose();
  for (int i = 0; i < size(); ++i) {
    if (joint(i).slides() && !std::isfinite(joint(i).upper_rad - joint(i).lower_rad)) {
      throw InputError(fmt::format("joint {} of robot '{}' slides, so its range needs two ends",
                                   joint(i).name, mounted_.robot.name));
    }
    const Eigen::Isometry3d turned = frame_along(joint(i).axis);
    const Eigen::Isometry3d placement = parent * joint(i).placement * turned;
    parent = turned.inverse();
    links_[i] = {placement.linear(), placement.translation(), joint(i).link.moved(parent),
                 joint(i).slides()};
  }
  const Eigen::Isometry3d flange = parent * mounted_.robot.flange;
  const Inertia racket{mounted_.racket_mass_kg, mounted_.racket_centre_m,
                       mounted_.racket_inertia_kg_m2};
  Inertia& last = links_[size() - 1].inertia;
  last = last + racket.moved(flange);
  flange_m_ = flange.translation();
  racket_centre_m_ = flange * mounted_.racket_centre_m;
  racket_normal_ = flange.linear() * mounted_.racket_normal.normalized();

  hulls_.push_back(hull_of({mounted_.base_m, links_[0].origin_m, joint(0).link_radius_m},
                           mounted_.robot.base_capsules, mounted_.robot.base_boxes,
                           mounted_.base_pose()));
  bool turned = false;
  for (int i = 0; i < size(); ++i) {
    const Vec3& next_m = i + 1 < size() ? links_[i + 1].origin_m : flange_m_;
    Hull& hull = hulls_.emplace_back(
        hull_of({Vec3::Zero(), next_m, joint(i).link_radius_m},
                joint(i).has_own_radius() ? std::vector<Capsule>{} : joint(i).capsules, {},
                frame_along(joint(i).axis).inverse()));
    if (turned && joint(i).slides() && !hull.fitted) {
      assume_rod(joint(i), hull);
    }
    turned = turned || !joint(i).slides();
  }
}

JointVector ArmModel::each(double Joint::*figure) const {
  JointVector figures(size());
  for (int i = 0; i < size(); ++i) {
    figures[i] = joint(i).*figure;
  }
  return figures;
}

}  // namespace ttserve
