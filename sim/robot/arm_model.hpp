#pragma once

#include <array>
#include <vector>

#include "sim/robot/robot.hpp"

namespace ttserve {

/// A mounted robot, prepared for kinematics and dynamics in the world frame. It is constant, so
/// any number of threads may share it.
class ArmModel {
 public:
  /// A link whose frame is turned so that its joint's axis is z. The first is placed in the world,
  /// and the last carries the racket's inertia.
  struct Link {
    Mat3 rotation;
    Vec3 origin_m;
    Inertia inertia;
    bool slides = false;  ///< Along z.
  };

  /// What holds the base, in the world's frame, or a link, in the frame of its `Link`.
  struct Hull {
    std::vector<Capsule> capsules;
    std::vector<OrientedBox> boxes;  ///< Only the base has any.
    Capsule bound;                   ///< Holds all of them.
    Capsule bone;                    ///< From joint to joint, with the link's nominal radius.
    bool fitted = false;             ///< If not, the bone stands for the link.

    [[nodiscard]] bool is_one_capsule() const { return capsules.size() == 1 && boxes.empty(); }
  };

  /// Throws InputError when the robot has too few or too many joints.
  explicit ArmModel(MountedRobot mounted);

  [[nodiscard]] int size() const { return mounted_.robot.size(); }
  [[nodiscard]] const MountedRobot& mounted() const { return mounted_; }
  [[nodiscard]] const Joint& joint(int index) const { return mounted_.robot.joints[index]; }
  [[nodiscard]] const Link& link(int index) const { return links_[index]; }

  /// 0 is the base's, and i + 1 that of the link that joint i moves.
  [[nodiscard]] const Hull& hull(int part) const { return hulls_[part]; }

  /// One figure of every joint, such as `&Joint::max_torque_nm`.
  [[nodiscard]] JointVector each(double Joint::*figure) const;

  // In the frame of the last `Link`.
  [[nodiscard]] const Vec3& flange_m() const { return flange_m_; }
  [[nodiscard]] const Vec3& racket_centre_m() const { return racket_centre_m_; }
  [[nodiscard]] const Vec3& racket_normal() const { return racket_normal_; }

 private:
  MountedRobot mounted_;
  std::array<Link, max_joints> links_;
  Vec3 flange_m_;
  Vec3 racket_centre_m_;
  Vec3 racket_normal_;
  std::vector<Hull> hulls_;
};

}  // namespace ttserve
