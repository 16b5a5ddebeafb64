#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "sim/robot/shapes.hpp"
#include "sim/vectors.hpp"

namespace ttserve {

inline constexpr int min_joints = 6;
inline constexpr int max_joints = 9;

// Sized at run time but stored in place: they never allocate.
using JointVector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, max_joints, 1>;
using JointMatrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_joints, max_joints>;

struct JointState {
  JointVector q_rad;
  JointVector dq_rad_s;
  JointVector ddq_rad_s2;
};

struct Inertia {
  double mass_kg = 0;
  Vec3 centre_m = Vec3::Zero();
  Mat3 about_centre_kg_m2 = Mat3::Zero();

  /// The same body in another frame; `pose` is this frame as seen from that one.
  [[nodiscard]] Inertia moved(const Eigen::Isometry3d& pose) const;
};

/// Two bodies, given in one frame, joined rigidly.
Inertia operator+(const Inertia& a, const Inertia& b);

enum class JointKind { revolute, prismatic };

/// A joint and the link that it moves. Of a prismatic joint, every figure that is named in radians
/// is in metres, every torque is a force in newtons, and the rotor's inertia is a mass.
struct Joint {
  std::string name;
  Eigen::Isometry3d placement = Eigen::Isometry3d::Identity();  ///< In the parent link, at q = 0.
  Vec3 axis = Vec3::UnitZ();                                    ///< Unit, in the link's frame.
  Inertia link;

  double lower_rad = -unbounded;
  double upper_rad = unbounded;
  double max_speed_rad_s = unbounded;
  double max_torque_nm = unbounded;
  // These two bind a full motion, not the paper's swing.
  double max_acceleration_rad_s2 = unbounded;
  double max_jerk_rad_s3 = unbounded;

  double rotor_inertia_kg_m2 = 0;  ///< As felt at the joint, after the gear.
  double viscous_friction_nm_s = 0;
  double coulomb_friction_nm = 0;

  double link_radius_m = 0.06;  ///< Of a capsule to the next joint, where `capsules` is empty.

  /// Binds a full motion while the joint slows down, beside the acceleration limit.
  double max_deceleration_rad_s2 = unbounded;

  JointKind kind = JointKind::revolute;
  std::vector<Capsule> capsules{};  ///< Together they hold the link. In its frame.

  // Franka's position-based speed limit; see sim/robot/speed_envelope.hpp.
  double envelope_deceleration_rad_s2 = unbounded;
  double envelope_offset_rad_s = 0;

  /// `link_radius_m` as it was loaded. A program that changes that gets its capsule, not
  /// `capsules`.
  double loaded_radius_m = absent;

  [[nodiscard]] bool has_own_radius() const {
    return std::abs(link_radius_m - loaded_radius_m) > 0;
  }
  [[nodiscard]] bool slides() const { return kind == JointKind::prismatic; }
};

/// A serial arm of six to nine joints.
struct Robot {
  std::string name;
  std::vector<Joint> joints;
  Eigen::Isometry3d flange = Eigen::Isometry3d::Identity();  ///< In the last link.
  bool accelerations_assumed = false;  ///< Some joint's acceleration limit is a guess.
  std::string flange_link{};           ///< Its name in the URDF file, if there was one.
  /// What never moves, in the root's frame. Without either, a capsule to the first joint.
  std::vector<Capsule> base_capsules{};
  std::vector<OrientedBox> base_boxes{};

  [[nodiscard]] int size() const { return static_cast<int>(joints.size()); }
};

/// Where the ball is when the racket strikes it.
enum class BladeContact {
  centre,  ///< The paper's: the ball's centre is at the racket's centre.
  face,    ///< The ball's surface touches a face of a solid blade.
};

/// A robot where it stands, with its racket.
struct MountedRobot {
  Robot robot;
  Vec3 base_m{-0.35, -1.7, -0.3};
  double base_yaw_rad = 90 * rad_per_deg;
  JointVector home_rad;
  Vec3 racket_centre_m{0.2, 0, 0};  ///< In the flange frame, like the normal and the inertia.
  Vec3 racket_normal = Vec3::UnitZ();
  double racket_mass_kg = 0.3;
  Mat3 racket_inertia_kg_m2 = Mat3::Zero();  ///< About its centre.
  BladeContact contact = BladeContact::centre;
  double blade_thickness_m = 0.012;   ///< With both rubbers. Only face contact uses it.
  Vec2 base_tilt_rad = Vec2::Zero();  ///< Roll and pitch.

  /// The root's frame in the world. It is turned by Rz(yaw) Ry(pitch) Rx(roll), as URDF's `rpy`.
  [[nodiscard]] Eigen::Isometry3d base_pose() const;
};

}  // namespace ttserve
