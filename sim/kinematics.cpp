#include "sim/kinematics.hpp"

#include <cmath>

namespace ttserve {

LinkFrames link_frames(const ArmModel& arm, const JointVector& q_rad) {
  LinkFrames frames;
  Mat3 rotation = Mat3::Identity();
  Vec3 origin_m = Vec3::Zero();
  for (int i = 0; i < arm.size(); ++i) {
    origin_m += rotation * arm.link(i).origin_m;
    const Mat3 unturned = rotation * arm.link(i).rotation;
    const double sine = std::sin(q_rad[i]);
    const double cosine = std::cos(q_rad[i]);
    rotation.col(0) = cosine * unturned.col(0) + sine * unturned.col(1);
    rotation.col(1) = cosine * unturned.col(1) - sine * unturned.col(0);
    rotation.col(2) = unturned.col(2);
    frames.rotation[i] = rotation;
    frames.origin_m[i] = origin_m;
  }
  return frames;
}

RacketState racket_state(const ArmModel& arm, const JointVector& q_rad,
                         const JointVector& dq_rad_s) {
  return racket_derivatives(arm, q_rad, dq_rad_s).state;
}

RacketDerivatives racket_derivatives(const ArmModel& arm, const JointVector& q_rad,
                                     const JointVector& dq_rad_s) {
  const int n = arm.size();
  const LinkFrames frames = link_frames(arm, q_rad);
  RacketDerivatives racket{{}, Jacobian(3, n), Jacobian(3, n), Jacobian(3, n), Jacobian(3, n)};
  RacketState& state = racket.state;
  state.position_m = frames.origin_m[n - 1] + frames.rotation[n - 1] * arm.racket_centre_m();
  state.normal = frames.rotation[n - 1] * arm.racket_normal();

  // Joint i turns the share of the velocity that comes from it and the joints beyond it...
  state.velocity_m_s.setZero();
  for (int i = n - 1; i >= 0; --i) {
    const Vec3 axis = frames.rotation[i].col(2);
    const Vec3 lever_m = axis.cross(state.position_m - frames.origin_m[i]);
    state.velocity_m_s += dq_rad_s[i] * lever_m;
    racket.axes.col(i) = axis;
    racket.position_by_q.col(i) = lever_m;
    racket.normal_by_q.col(i) = axis.cross(state.normal);
    racket.velocity_by_q.col(i) = axis.cross(state.velocity_m_s);
  }
  // ...and moves the racket within the turning of the joints before it.
  state.angular_velocity_rad_s.setZero();
  for (int i = 0; i < n; ++i) {
    racket.velocity_by_q.col(i) += state.angular_velocity_rad_s.cross(racket.position_by_q.col(i));
    state.angular_velocity_rad_s += dq_rad_s[i] * racket.axes.col(i);
  }
  return racket;
}

// A derivative of any order of the position is the outermost joint's lever, crossed with the other
// joints' axes from the outside in.
RacketCurvature racket_curvature(const RacketDerivatives& racket, const JointVector& dq_rad_s,
                                 const Vec3& position_weight, const Vec3& velocity_weight,
                                 const Vec3& normal_weight) {
  const auto n = dq_rad_s.size();
  RacketCurvature curvature{JointMatrix(n, n), JointMatrix(n, n)};
  Vec3 turning_before_rad_s = Vec3::Zero();
  for (Eigen::Index i = 0; i < n; ++i) {
    const Vec3 axis = racket.axes.col(i);
    for (Eigen::Index j = i; j < n; ++j) {
      const Vec3 lever_m = racket.position_by_q.col(j);
      const Vec3 position_m = axis.cross(lever_m);
      const Vec3 velocity_m_s =
          turning_before_rad_s.cross(position_m) +
          axis.cross(racket.velocity_by_q.col(j) - turning_before_rad_s.cross(lever_m));
      curvature.by_q_q(i, j) = curvature.by_q_q(j, i) =
          position_weight.dot(position_m) + velocity_weight.dot(velocity_m_s) +
          normal_weight.dot(axis.cross(racket.normal_by_q.col(j)));
      curvature.by_q_dq(i, j) = curvature.by_q_dq(j, i) = velocity_weight.dot(position_m);
    }
    turning_before_rad_s += dq_rad_s[i] * axis;
  }
  return curvature;
}

}  // namespace ttserve
