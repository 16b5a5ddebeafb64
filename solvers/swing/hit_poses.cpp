#include "solvers/swing/hit_poses.hpp"

#include <algorithm>
#include <numbers>

#include "sim/random.hpp"
#include "solvers/swing/pose_search.hpp"

namespace ttserve {
namespace {

constexpr int usual_starts = 5;
constexpr int all_starts = 48;

}  // namespace

PoseEffort cubic_effort(double duration_s, double return_duration_s) {
  const double out = 1 / duration_s;
  const double back = 1 / return_duration_s;
  return {.angle = 12 * (out * out * out + back * back * back),
          .coupling = 6 * (back * back - out * out),
          .speed = 4 * (out + back)};
}

bool is_among(const HitPose& pose, std::span<const HitPose> poses) {
  constexpr double same_rad = 0.2;
  return std::any_of(poses.begin(), poses.end(), [&pose](const HitPose& other) {
    return (pose.q_rad - other.q_rad).cwiseAbs().maxCoeff() < same_rad;
  });
}

// The usual starts keep the arm at home and spread the wrist, where the cheap alternatives are.
HitPoses::HitPoses(const ArmModel& arm, const HitPoseOptions& options)
    : arm_(arm), options_(options), starts_(all_starts, arm.mounted().home_rad) {
  Random random(1);
  for (int start = 1; start < all_starts; ++start) {
    for (int joint = start < usual_starts ? arm.size() - 3 : 0; joint < arm.size(); ++joint) {
      double& q_rad = starts_[start][joint];
      q_rad = random.uniform(std::max(q_rad - std::numbers::pi, arm.joint(joint).lower_rad),
                             std::min(q_rad + std::numbers::pi, arm.joint(joint).upper_rad));
    }
  }
  poses_.reserve(2 * all_starts);
}

std::span<const HitPose> HitPoses::find(const Hit& hit, bool thorough) {
  poses_.clear();
  for (int face = 0; face < (options_.two_sided ? 2 : 1); ++face) {
    const PoseSearch search(arm_, options_, hit, (face == 0 ? 1 : -1) * hit.stroke.normal);
    for (const JointVector& start :
         std::span(starts_).first(thorough ? all_starts : usual_starts)) {
      const std::optional<HitPose> reached = search.reach(start);
      if (!reached) {
        continue;
      }
      const HitPose pose = search.relax(*reached, poses_);
      if (!is_among(pose, poses_)) {
        poses_.push_back(pose);
      }
    }
  }
  if (poses_.empty() && !thorough) {
    return find(hit, true);
  }
  std::sort(poses_.begin(), poses_.end(),
            [](const HitPose& a, const HitPose& b) { return a.effort < b.effort; });
  return poses_;
}

std::optional<HitPose> HitPoses::follow(const Hit& hit, const JointVector& q_rad,
                                        const Mat3& multipliers) const {
  const Vec3 normal = racket_state(arm_, q_rad, JointVector::Zero(arm_.size())).normal;
  const bool back_face = options_.two_sided && normal.dot(hit.stroke.normal) < 0;
  const PoseSearch search(arm_, options_, hit, (back_face ? -1 : 1) * hit.stroke.normal);
  std::optional<HitPose> reached = search.reach(q_rad);
  if (!reached) {
    return std::nullopt;
  }
  reached->multipliers = multipliers;
  return search.relax(*reached);
}

}  // namespace ttserve
