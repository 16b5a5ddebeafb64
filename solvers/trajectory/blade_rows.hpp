#pragma once

#include <array>

#include "solvers/trajectory/hit_problem.hpp"

namespace ttserve::trajectory {

/// The eight equalities that bring a point of one face of the blade to the ball: where the ball's
/// centre then is, the velocity of the point, and the face's normal along two directions. The
/// caller takes away what these should be.
class BladeRows {
 public:
  enum Row : int { position = 0, velocity = 3, tilt = 6 };
  static constexpr int count = 8;

  /// The arm must outlive this. The rows are a problem's from `first_row` on.
  BladeRows(const ArmModel& arm, const Ball& ball, int first_row);

  /// `off_centre_m` is in the frame of the last link.
  void touch_with(bool back_face, const Vec3& off_centre_m = Vec3::Zero());
  /// The face that looks more nearly along a normal in this pose.
  [[nodiscard]] bool is_back_face(const JointVector& q_rad, const Vec3& normal) const;
  [[nodiscard]] bool back_face() const { return face_sign_ < 0; }

  void evaluate(const std::array<Vec3, 2>& directions, nlp::Point& point);
  void differentiate(nlp::Point& point) const;
  void add_curvature(const Eigen::VectorXd& slopes, HitMatrix& hessian) const;

  [[nodiscard]] int row(int part) const { return first_row_ + part; }
  [[nodiscard]] Vec3 normal() const { return face_sign_ * racket_.state.normal; }
  [[nodiscard]] Vec3 normal_by_q(int joint) const {
    return face_sign_ * racket_.normal_by_q.col(joint);
  }
  [[nodiscard]] const RacketDerivatives& racket() const { return racket_; }

 private:
  const ArmModel& arm_;
  ContactDepths depths_;
  int first_row_;
  double face_sign_ = 1;
  Vec3 point_m_ = Vec3::Zero();
  std::array<Vec3, 2> directions_;
  JointVector dq_rad_s_;
  RacketDerivatives racket_;
};

}  // namespace ttserve::trajectory
