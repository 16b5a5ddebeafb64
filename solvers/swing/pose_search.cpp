#include "solvers/swing/pose_search.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/swing/hit_rows.hpp"

namespace ttserve {
namespace {

constexpr double normal_length_m = 0.3;  ///< Weighs the normal's error against the position's.
constexpr double reached_m = 3e-8;
constexpr double longest_step_rad = 0.8;
constexpr double polished_within_rad = 1e-2;

/// L D Lᵀ of a matrix's lower half, unrolled: at these sizes several times faster than Eigen's.
template <int Size>
class SmallCholesky {
 public:
  using Vector = Eigen::Matrix<double, Size, 1>;
  using Matrix = Eigen::Matrix<double, Size, Size>;

  /// False unless the matrix is positive definite.
  bool factor(const Matrix& matrix) {
    Matrix scaled;
#pragma GCC unroll 16
    for (int column = 0; column < Size; ++column) {
      Vector rest = matrix.col(column);
      for (int before = 0; before < column; ++before) {
        rest -= scaled.col(before) * lower_(column, before);
      }
      if (!(rest[column] > 0)) {
        return false;
      }
      inverse_pivots_[column] = 1 / rest[column];
      scaled.col(column) = rest;
      lower_.col(column) = rest * inverse_pivots_[column];
    }
    return true;
  }

  [[nodiscard]] Vector solve(Vector x) const {
    for (int row = 1; row < Size; ++row) {
      double sum = x[row];
      for (int before = 0; before < row; ++before) {
        sum -= lower_(row, before) * x[before];
      }
      x[row] = sum;
    }
    for (int row = Size - 1; row >= 0; --row) {
      double sum = x[row] * inverse_pivots_[row];
      for (int after = Size - 1; after > row; --after) {
        sum -= lower_(after, row) * x[after];
      }
      x[row] = sum;
    }
    return x;
  }

 private:
  Matrix lower_ = Matrix::Zero();
  Vector inverse_pivots_ = Vector::Zero();
};

/// A short range, such as a slide's, keeps most of itself.
JointVector range_margins_rad(const ArmModel& arm, const HitPoseOptions& options) {
  return ((arm.each(&Joint::upper_rad) - arm.each(&Joint::lower_rad)) / 8)
      .cwiseMin(options.range_margin_rad);
}

}  // namespace

PoseSearch::PoseSearch(const ArmModel& arm, const HitPoseOptions& options, const Hit& hit,
                       const Vec3& normal)
    : arm_(arm),
      effort_(options.effort),
      overspeed_weight_(100 * options.effort.speed),
      lower_rad_(arm.each(&Joint::lower_rad) + range_margins_rad(arm, options)),
      upper_rad_(arm.each(&Joint::upper_rad) - range_margins_rad(arm, options)),
      position_m_(hit.position_m),
      velocity_m_s_(hit.stroke.velocity_m_s),
      normal_(normal.normalized()),
      tangents_(tangents_of(normal_)) {}

bool PoseSearch::leaves_range(const JointVector& q_rad, int joint, double step_rad) const {
  return step_rad > 0 ? q_rad[joint] >= upper_rad_[joint]
                      : step_rad < 0 && q_rad[joint] <= lower_rad_[joint];
}

double PoseSearch::overspeed_rad_s(int joint, double dq_rad_s) const {
  const double limit = arm_.joint(joint).max_speed_rad_s;
  return dq_rad_s - std::clamp(dq_rad_s, -limit, limit);
}

JointVector PoseSearch::nearest_turns(JointVector q_rad) const {
  for (int joint = 0; joint < arm_.size(); ++joint) {
    const double turns = std::round((q_rad[joint] - arm_.mounted().home_rad[joint]) / rad_per_turn);
    const double nearest_rad = q_rad[joint] - turns * rad_per_turn;
    if (!arm_.link(joint).slides && nearest_rad >= lower_rad_[joint] &&
        nearest_rad <= upper_rad_[joint]) {
      q_rad[joint] = nearest_rad;
    }
  }
  return q_rad;
}

std::optional<HitPose> PoseSearch::reach(const JointVector& q_rad) const {
  const std::optional<HitPose> pose = project(q_rad, 40);
  if (!pose) {
    return std::nullopt;
  }
  const JointVector nearest_rad = nearest_turns(pose->q_rad);
  return nearest_rad == pose->q_rad ? pose : project(nearest_rad, 2);
}

std::optional<HitPose> PoseSearch::project(JointVector q_rad, int max_steps) const {
  const JointVector at_rest = JointVector::Zero(arm_.size());
  double least_error_m = unbounded;
  int idle_steps = 0;
  for (int step = 0; step <= max_steps && idle_steps < 4; ++step) {
    q_rad = q_rad.cwiseMax(lower_rad_).cwiseMin(upper_rad_);
    const RacketDerivatives racket = racket_derivatives(arm_, q_rad, at_rest);
    const double error_m =
        std::sqrt((racket.state.position_m - position_m_).squaredNorm() +
                  (normal_length_m * (racket.state.normal - normal_)).squaredNorm());
    if (error_m < reached_m) {
      return with_speeds(q_rad, racket.position_by_q);
    }
    idle_steps = error_m < 0.95 * least_error_m ? 0 : idle_steps + 1;
    least_error_m = std::min(least_error_m, error_m);
    const double damping = 0.05 * error_m * error_m + 1e-9;
    const Joints step_rad = arm_.size() == min_joints
                                ? damped_step<min_joints>(q_rad, racket, damping)
                                : damped_step<max_joints>(q_rad, racket, damping);
    q_rad += step_rad.head(arm_.size()) /
             std::max(1.0, step_rad.cwiseAbs().maxCoeff() / longest_step_rad);
  }
  return std::nullopt;
}

template <int Width>
PoseSearch::Joints PoseSearch::damped_step(const JointVector& q_rad,
                                           const RacketDerivatives& racket, double damping) const {
  using Errors = Eigen::Matrix<double, 6, 1>;
  // The normal's error is taken along the sphere, so that it does not fade when the racket faces
  // the wrong way.
  const Vec3& normal = racket.state.normal;
  const double cosine = normal.dot(normal_);
  const Vec3 towards = (normal_ - cosine * normal) / std::max(0.05, (1 + cosine) / 2);
  Errors wanted;
  wanted << position_m_ - racket.state.position_m,
      normal_length_m * towards / std::max(1.0, towards.norm() / 2);
  Eigen::Matrix<double, 6, Width> effects = decltype(effects)::Zero();
  for (int joint = 0; joint < arm_.size(); ++joint) {
    effects.col(joint).template head<3>() = racket.position_by_q.col(joint);
    effects.col(joint).template tail<3>() = normal_length_m * racket.normal_by_q.col(joint);
  }
  for (;;) {
    SmallCholesky<6>::Matrix gram = effects.lazyProduct(effects.transpose());
    gram.diagonal().array() += damping;
    SmallCholesky<6> cholesky;
    cholesky.factor(gram);
    Joints step_rad = Joints::Zero();
    step_rad.head<Width>() = effects.transpose().lazyProduct(cholesky.solve(wanted));
    int joint = 0;
    while (joint < arm_.size() && !leaves_range(q_rad, joint, step_rad[joint])) {
      ++joint;
    }
    if (joint == arm_.size()) {
      return step_rad;
    }
    effects.col(joint).setZero();
  }
}

HitPose PoseSearch::with_speeds(const JointVector& q_rad, const Jacobian& velocity_by_dq) const {
  const int joints = arm_.size();
  const JointVector offset_rad = q_rad - arm_.mounted().home_rad;
  HitPose pose{q_rad, JointVector::Zero(joints)};
  // Each pass penalises the joints that the one before made too fast.
  for (int pass = 0; pass < 4; ++pass) {
    Joints ease;
    Joints liked_rad_s;
    Mat3 gram = 1e-12 / effort_.speed * Mat3::Identity();
    Vec3 missing_m_s = velocity_m_s_;
    for (int joint = 0; joint < joints; ++joint) {
      const double excess_rad_s = overspeed_rad_s(joint, pose.dq_rad_s[joint]);
      const double weight = excess_rad_s == 0 ? 0 : overspeed_weight_;
      ease[joint] = 1 / (effort_.speed + weight);
      liked_rad_s[joint] = ease[joint] * (weight * (pose.dq_rad_s[joint] - excess_rad_s) -
                                          effort_.coupling * offset_rad[joint]);
      const Vec3 lever_m = velocity_by_dq.col(joint);
      gram += ease[joint] * lever_m * lever_m.transpose();
      missing_m_s -= liked_rad_s[joint] * lever_m;
    }
    const Vec3 pull = gram.inverse() * missing_m_s;
    bool settled = true;
    for (int joint = 0; joint < joints; ++joint) {
      const bool was_too_fast = overspeed_rad_s(joint, pose.dq_rad_s[joint]) != 0;
      pose.dq_rad_s[joint] = liked_rad_s[joint] + ease[joint] * velocity_by_dq.col(joint).dot(pull);
      settled = settled && was_too_fast == (overspeed_rad_s(joint, pose.dq_rad_s[joint]) != 0);
    }
    if (settled) {
      break;
    }
  }
  pose.effort = effort_of(pose);
  return pose;
}

double PoseSearch::effort_of(const HitPose& pose) const {
  double effort = 0;
  for (int joint = 0; joint < arm_.size(); ++joint) {
    const double offset = pose.q_rad[joint] - arm_.mounted().home_rad[joint];
    const double speed = pose.dq_rad_s[joint];
    const double excess = overspeed_rad_s(joint, speed);
    effort += effort_.angle * offset * offset + 2 * effort_.coupling * offset * speed +
              effort_.speed * speed * speed + overspeed_weight_ * excess * excess;
  }
  return effort;
}

// The constraints are stiff springs, as in the stagewise solver. The unknowns are q and then dq,
// each padded to whole vector registers.
template <int Half>
PoseSearch::Step PoseSearch::padded_newton_step(const HitPose& pose) const {
  using Cholesky = SmallCholesky<2 * Half>;
  using Rows = Eigen::Matrix<double, 8, 1>;
  const int joints = arm_.size();
  const double stiffness = 1e8 * effort_.angle;
  const RacketDerivatives racket = racket_derivatives(arm_, pose.q_rad, pose.dq_rad_s);
  Rows errors;
  errors << racket.state.position_m - position_m_, racket.state.velocity_m_s - velocity_m_s_,
      tangents_[0].dot(racket.state.normal), tangents_[1].dot(racket.state.normal);
  Rows pulls;
  pulls << pose.multipliers.col(0), pose.multipliers.col(1),
      tangents_[0].dot(pose.multipliers.col(2)), tangents_[1].dot(pose.multipliers.col(2));
  Eigen::Matrix<double, 2 * Half, 8> gradients = decltype(gradients)::Zero();
  typename Cholesky::Vector slope = Cholesky::Vector::Zero();
  typename Cholesky::Matrix convex = Cholesky::Matrix::Zero();
  convex.diagonal().setOnes();
  for (int q = 0; q < joints; ++q) {
    const int dq = Half + q;
    gradients.row(q) << racket.position_by_q.col(q).transpose(),
        racket.velocity_by_q.col(q).transpose(), tangents_[0].dot(racket.normal_by_q.col(q)),
        tangents_[1].dot(racket.normal_by_q.col(q));
    gradients.template block<1, 3>(dq, 3) = racket.position_by_q.col(q);
    const double offset = pose.q_rad[q] - arm_.mounted().home_rad[q];
    const double excess = overspeed_rad_s(q, pose.dq_rad_s[q]);
    slope[q] = 2 * (effort_.angle * offset + effort_.coupling * pose.dq_rad_s[q]);
    slope[dq] = 2 * (effort_.coupling * offset + effort_.speed * pose.dq_rad_s[q] +
                     overspeed_weight_ * excess);
    convex(q, q) = 2 * effort_.angle;
    convex(dq, q) = 2 * effort_.coupling;
    convex(dq, dq) = 2 * (effort_.speed + (excess == 0 ? 0 : overspeed_weight_));
  }
  convex += (stiffness * gradients).eval().lazyProduct(gradients.transpose());
  const RacketCurvature curvature =
      racket_curvature(racket, pose.dq_rad_s, pose.multipliers.col(0), pose.multipliers.col(1),
                       pose.multipliers.col(2));
  slope += gradients.lazyProduct(pulls);
  slope += gradients.lazyProduct(stiffness * errors);
  Cholesky cholesky;
  typename Cholesky::Vector step = Cholesky::Vector::Zero();
  double share = 1;
  for (int attempt = 0; attempt < 10; ++attempt) {
    typename Cholesky::Matrix hessian = convex;
    hessian.block(0, 0, joints, joints) += share * curvature.by_q_q;
    hessian.block(Half, 0, joints, joints) += share * curvature.by_q_dq;
    if (!cholesky.factor(hessian)) {
      share /= 3;
      continue;
    }
    step = cholesky.solve(-slope);
    int joint = 0;
    while (joint < joints &&
           !(leaves_range(pose.q_rad, joint, step[joint]) && std::abs(step[joint]) > 1e-6)) {
      ++joint;
    }
    if (joint == joints) {
      break;
    }
    convex(joint, joint) += stiffness;
  }
  pulls += stiffness * (errors + gradients.transpose().lazyProduct(step));
  Mat3 multipliers;
  multipliers << pulls.head<3>(), pulls.segment<3>(3),
      pulls[6] * tangents_[0] + pulls[7] * tangents_[1];
  return {step.head(joints), step.segment(Half, joints), multipliers};
}

PoseSearch::Step PoseSearch::newton_step(const HitPose& pose) const {
  static_assert(max_joints <= 12);
  return arm_.size() <= 8 ? padded_newton_step<8>(pose) : padded_newton_step<12>(pose);
}

HitPose PoseSearch::relax(HitPose pose, std::span<const HitPose> known) const {
  for (int iteration = 0; iteration < 20 && !is_among(pose, known); ++iteration) {
    const Step step = newton_step(pose);
    pose.multipliers = step.multipliers;
    const double length_rad = step.q_rad.cwiseAbs().maxCoeff();
    // The first step knew no multipliers, and so no curvature.
    if (length_rad < polished_within_rad && iteration > 0) {
      return polish(pose, step);
    }
    JointVector step_rad = step.q_rad / std::max(1.0, length_rad / longest_step_rad);
    std::optional<HitPose> next;
    for (int trial = 0; trial < 4 && !(next && next->effort < pose.effort); ++trial) {
      next = project(pose.q_rad + step_rad, 8);
      step_rad /= 3;
    }
    if (next && next->effort < pose.effort) {
      pose = *next;
      pose.multipliers = step.multipliers;
    } else if (iteration > 0) {
      break;
    }
  }
  return pose;
}

// So near the minimum the effort no longer tells better from worse, and whole steps are safe.
HitPose PoseSearch::polish(const HitPose& pose, Step step) const {
  HitPose polished = pose;
  for (int iteration = 0; iteration < 5; ++iteration) {
    polished.q_rad = (polished.q_rad + step.q_rad).cwiseMax(lower_rad_).cwiseMin(upper_rad_);
    polished.dq_rad_s += step.dq_rad_s;
    polished.multipliers = step.multipliers;
    if (std::max(step.q_rad.cwiseAbs().maxCoeff(), step.dq_rad_s.cwiseAbs().maxCoeff()) < 1e-6) {
      polished.effort = effort_of(polished);
      return polished;
    }
    step = newton_step(polished);
  }
  return pose;
}

}  // namespace ttserve
