#include "solvers/trajectory/blade_rows.hpp"

namespace ttserve::trajectory {

BladeRows::BladeRows(const ArmModel& arm, const Ball& ball, int first_row)
    : arm_(arm), depths_(contact_depths(arm.mounted(), ball)), first_row_(first_row) {}

void BladeRows::touch_with(bool back_face, const Vec3& off_centre_m) {
  face_sign_ = back_face ? -1 : 1;
  point_m_ =
      arm_.racket_centre_m() + face_sign_ * depths_.face_m * arm_.racket_normal() + off_centre_m;
}

bool BladeRows::is_back_face(const JointVector& q_rad, const Vec3& normal) const {
  return racket_state(arm_, q_rad, JointVector::Zero(arm_.size())).normal.dot(normal) < 0;
}

void BladeRows::evaluate(const std::array<Vec3, 2>& directions, nlp::Point& point) {
  const int joints = arm_.size();
  directions_ = directions;
  dq_rad_s_ = point.x.segment(joints, joints);
  racket_ = racket_point_derivatives(arm_, point_m_, point.x.head(joints), dq_rad_s_);
  point.values.segment<3>(row(position)) = racket_.state.position_m + depths_.ball_m * normal();
  point.values.segment<3>(row(velocity)) = racket_.state.velocity_m_s;
  point.values[row(tilt)] = directions[0].dot(normal());
  point.values[row(tilt + 1)] = directions[1].dot(normal());
}

void BladeRows::differentiate(nlp::Point& point) const {
  const int joints = arm_.size();
  for (int joint = 0; joint < joints; ++joint) {
    const Vec3 turn = normal_by_q(joint);
    for (int axis = 0; axis < 3; ++axis) {
      const double lever_m = racket_.position_by_q(axis, joint);
      point.gradients(joint, row(position + axis)) = lever_m + depths_.ball_m * turn[axis];
      point.gradients(joint, row(velocity + axis)) = racket_.velocity_by_q(axis, joint);
      point.gradients(joints + joint, row(velocity + axis)) = lever_m;
    }
    point.gradients(joint, row(tilt)) = directions_[0].dot(turn);
    point.gradients(joint, row(tilt + 1)) = directions_[1].dot(turn);
  }
}

void BladeRows::add_curvature(const Eigen::VectorXd& slopes, HitMatrix& hessian) const {
  const int joints = arm_.size();
  const Vec3 of_position = slopes.segment<3>(row(position));
  const Vec3 of_normal = depths_.ball_m * of_position + slopes[row(tilt)] * directions_[0] +
                         slopes[row(tilt + 1)] * directions_[1];
  const RacketCurvature curvature = racket_curvature(
      racket_, dq_rad_s_, of_position, slopes.segment<3>(row(velocity)), face_sign_ * of_normal);
  hessian.block(0, 0, joints, joints) += curvature.by_q_q;
  hessian.block(0, joints, joints, joints) += curvature.by_q_dq;
  hessian.block(joints, 0, joints, joints) += curvature.by_q_dq;
}

}  // namespace ttserve::trajectory
