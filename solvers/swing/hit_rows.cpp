#include "solvers/swing/hit_rows.hpp"

namespace ttserve {
namespace {

// Position and velocity come first, and then the normal's rows.
constexpr int first_normal_row = 6;

}  // namespace

std::array<Vec3, 2> tangents_of(const Vec3& normal) {
  const Vec3 first = normal.unitOrthogonal();
  return {first, normal.cross(first)};
}

int HitRows::count(const ArmOptions& options) {
  switch (options.terminal) {
    case Terminal::tangent:
      return first_normal_row + (options.two_sided ? 2 : 3);
    case Terminal::dot:
      return first_normal_row + 1;
    case Terminal::cost:
      break;
  }
  return first_normal_row + 3;
}

HitRows::HitRows(const ArmModel& arm, const ArmOptions& options, StagewiseProblem& problem,
                 int stage)
    : arm_(arm),
      problem_(problem),
      stage_(stage),
      terminal_(options.terminal),
      two_sided_(options.two_sided),
      weights_(options.weights),
      normal_rows_(count(options) - first_normal_row) {}

void HitRows::aim(const Hit& hit, const JointVector& q_rad) {
  Vec3 normal = hit.stroke.normal.normalized();
  if (two_sided_ && terminal_ != Terminal::tangent &&
      racket_state(arm_, q_rad, JointVector::Zero(arm_.size())).normal.dot(normal) < 0) {
    normal = -normal;
  }
  Terms terms = problem_.row_terms(stage_);
  if (terminal_ == Terminal::cost) {
    directions_.setIdentity();
    terms.target.head<9>() << hit.position_m, hit.stroke.velocity_m_s, normal;
    terms.weight.head<9>() << Vec3::Constant(weights_.position), Vec3::Constant(weights_.velocity),
        Vec3::Constant(weights_.normal);
    return;
  }
  const auto require = [&terms](int row, double value) {
    terms.lower[row] = value;
    terms.upper[row] = value;
  };
  for (int axis = 0; axis < 3; ++axis) {
    require(axis, hit.position_m[axis]);
    require(3 + axis, hit.stroke.velocity_m_s[axis]);
  }
  if (terminal_ == Terminal::dot) {
    directions_.col(0) = normal;
    require(first_normal_row, 1);
    return;
  }
  const std::array<Vec3, 2> tangents = tangents_of(normal);
  directions_ << tangents[0], tangents[1], normal;
  require(first_normal_row, 0);
  require(first_normal_row + 1, 0);
  if (!two_sided_) {
    terms.lower[first_normal_row + 2] = 0;
  }
}

void HitRows::guess_multipliers(const Mat3& of_pose, Eigen::VectorXd& multipliers) const {
  if (terminal_ == Terminal::tangent) {
    multipliers.segment<first_normal_row + 2>(problem_.row_index(stage_)) << of_pose.col(0),
        of_pose.col(1), directions_.leftCols<2>().transpose() * of_pose.col(2);
  }
}

Mat3 HitRows::of_centre(const Eigen::VectorXd& multipliers) const {
  Mat3 of_pose = Mat3::Zero();
  of_pose.leftCols<2>().reshaped() =
      multipliers.segment<first_normal_row>(problem_.row_index(stage_));
  return of_pose;
}

void HitRows::evaluate(const Eigen::MatrixXd& z) {
  const int joints = arm_.size();
  dq_rad_s_ = z.col(stage_).segment(joints, joints);
  racket_ = racket_derivatives(arm_, z.col(stage_).head(joints), dq_rad_s_);
  VectorView values = problem_.row_values(stage_);
  values.head<first_normal_row>() << racket_.state.position_m, racket_.state.velocity_m_s;
  for (int row = 0; row < normal_rows_; ++row) {
    values[first_normal_row + row] = directions_.col(row).dot(racket_.state.normal);
  }
}

void HitRows::differentiate(const Eigen::MatrixXd& /*z*/) {
  const int joints = arm_.size();
  MatrixView gradients = problem_.row_gradients(stage_);
  for (int joint = 0; joint < joints; ++joint) {
    gradients.block<1, 3>(joint, 0) = racket_.position_by_q.col(joint);
    gradients.block<1, 3>(joint, 3) = racket_.velocity_by_q.col(joint);
    gradients.block<1, 3>(joints + joint, 3) = racket_.position_by_q.col(joint);
    for (int row = 0; row < normal_rows_; ++row) {
      gradients(joint, first_normal_row + row) =
          directions_.col(row).dot(racket_.normal_by_q.col(joint));
    }
  }
}

void HitRows::add_curvature(ConstVectorView multipliers, MatrixView hessian) const {
  Vec3 normal_weight = Vec3::Zero();
  for (int row = 0; row < normal_rows_; ++row) {
    normal_weight += multipliers[first_normal_row + row] * directions_.col(row);
  }
  const RacketCurvature curvature = racket_curvature(racket_, dq_rad_s_, multipliers.head<3>(),
                                                     multipliers.segment<3>(3), normal_weight);
  const int joints = arm_.size();
  hessian.block(0, 0, joints, joints) += curvature.by_q_q;
  hessian.block(0, joints, joints, joints) += curvature.by_q_dq;
  hessian.block(joints, 0, joints, joints) += curvature.by_q_dq;
}

}  // namespace ttserve
