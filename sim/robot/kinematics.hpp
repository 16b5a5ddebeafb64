#pragma once

#include <array>

#include "sim/robot/arm_model.hpp"

namespace ttserve {

/// Every link's frame in the world. A joint's axis is the last column of its rotation.
struct LinkFrames {
  std::array<Mat3, max_joints> rotation;
  std::array<Vec3, max_joints> origin_m;
};

LinkFrames link_frames(const ArmModel& arm, const JointVector& q_rad);

struct RacketState {
  Vec3 position_m;
  Vec3 velocity_m_s;
  Vec3 normal;
  Vec3 angular_velocity_rad_s;
};

RacketState racket_state(const ArmModel& arm, const JointVector& q_rad,
                         const JointVector& dq_rad_s);

using Jacobian = Eigen::Matrix<double, 3, Eigen::Dynamic, 0, 3, max_joints>;

struct RacketDerivatives {
  RacketState state;
  Jacobian position_by_q;  ///< Also the velocity's derivative by dq.
  Jacobian velocity_by_q;
  Jacobian normal_by_q;
  Jacobian axes;  ///< The angular velocity's derivative by dq: zero for a joint that slides.
};

RacketDerivatives racket_derivatives(const ArmModel& arm, const JointVector& q_rad,
                                     const JointVector& dq_rad_s);

/// The same with another point than the racket's centre, given in the frame of the last link.
RacketDerivatives racket_point_derivatives(const ArmModel& arm, const Vec3& point_m,
                                           const JointVector& q_rad, const JointVector& dq_rad_s);

/// The exact Hessian of a·position + b·velocity + c·normal. The block by dq twice is zero.
struct RacketCurvature {
  JointMatrix by_q_q;
  JointMatrix by_q_dq;  ///< Symmetric.
};

RacketCurvature racket_curvature(const RacketDerivatives& racket, const JointVector& dq_rad_s,
                                 const Vec3& position_weight, const Vec3& velocity_weight,
                                 const Vec3& normal_weight);

}  // namespace ttserve
