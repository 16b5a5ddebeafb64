#include "hw/joint_change.hpp"

#include <algorithm>
#include <cmath>

#include "optim/nlp/dense_qp.hpp"
#include "sim/robot/dynamics.hpp"

namespace ttserve {
namespace {

/// A change of angle costs as much as the acceleration that would make it in about this time.
constexpr double path_stiffness_s = 0.06;
constexpr int most_relinearisations = 8;
/// Shares of a limit: what rounding may break it by, and how far a broken one is backed away from.
constexpr double bound_rounding = 1e-8;
constexpr double bound_backoff = 2e-4;
/// A plan may itself break a limit by its solver's rounding, and the preflight lets it.
constexpr double bound_tolerance = 5e-7;

/// Holds the bounds of a quadratic programme, whose rows are filled in from outside.
class BoundedChange final : public nlp::Problem {
 public:
  using Problem::Problem;
  void evaluate(nlp::Point& /*point*/) const override {}
};

Surroundings without_ball(Surroundings surroundings) {
  surroundings.toss.reset();
  return surroundings;
}

}  // namespace

JointChanger::JointChanger(const ArmModel& arm, const Surroundings& surroundings,
                           const Motion& motion)
    : arm_(&arm),
      torque_fraction_(surroundings.margins.torque_fraction),
      clearance_(arm, without_ball(surroundings)),
      first_rad_s2_(motion.ddq_rad_s2),
      motion_(motion),
      lowest_rad_(arm.each(&Joint::lower_rad).array() + surroundings.margins.range_rad),
      highest_rad_(arm.each(&Joint::upper_rad).array() - surroundings.margins.range_rad) {
  for (const double time_s : check_times_s(motion)) {
    const JointVector q_rad = motion.at(time_s).q_rad;
    lowest_rad_ = lowest_rad_.cwiseMin(q_rad);
    highest_rad_ = highest_rad_.cwiseMax(q_rad);
  }
  const int intervals = motion.intervals();
  const Eigen::VectorXd lengths_s = motion.time_s.tail(intervals) - motion.time_s.head(intervals);
  Eigen::MatrixXd angles(intervals, intervals);
  for (int node = 0; node < intervals; ++node) {
    angles.col(node) = effects_at(motion.time_s[node]).q * std::sqrt(lengths_s[node]) /
                       (path_stiffness_s * path_stiffness_s);
  }
  effort_ = angles * angles.transpose();
  effort_.diagonal() += lengths_s;
}

JointChanger::Effects JointChanger::effects_at(double time_s) const {
  const int intervals = motion_.intervals();
  const Eigen::ArrayXd since_start_s = (time_s - motion_.time_s.head(intervals).array()).max(0);
  const Eigen::ArrayXd since_end_s = (time_s - motion_.time_s.tail(intervals).array()).max(0);
  const auto inside = motion_.time_s.head(intervals).array() <= time_s &&
                      motion_.time_s.tail(intervals).array() > time_s;
  return {(since_start_s.square() - since_end_s.square()) / 2, since_start_s - since_end_s,
          inside.cast<double>()};
}

std::vector<JointChanger::Bound> JointChanger::jerk_and_speed_bounds(int joint) const {
  const int intervals = motion_.intervals();
  std::vector<Bound> bounds;
  const auto add_both = [&bounds](double value, const Eigen::VectorXd& by_ddq, double limit) {
    for (const double sign : {1.0, -1.0}) {
      bounds.push_back(
          {std::max(0.0, 1 - sign * value / limit) + bound_rounding, -sign / limit * by_ddq});
    }
  };
  for (int node = 0; node <= intervals; ++node) {
    Eigen::VectorXd step = Eigen::VectorXd::Zero(intervals);
    double step_s = controller_cycle_s;
    if (node < intervals) {
      step[node] = 1;
      step_s = std::min(step_s, motion_.time_s[node + 1] - motion_.time_s[node]);
      add_both(motion_.dq_rad_s(joint, node), effects_at(motion_.time_s[node]).dq,
               arm_->joint(joint).max_speed_rad_s);
    }
    if (node > 0) {
      step[node - 1] = -1;
    }
    add_both(motion_.ddq_rad_s2.row(joint).dot(step), step,
             arm_->joint(joint).max_jerk_rad_s3 * step_s);
  }
  return bounds;
}

// Of range, torque and clearance, linearised at the motion that breaks them.
std::vector<JointChanger::Bound> JointChanger::broken_bounds(int joint,
                                                             const Motion& motion) const {
  const JointVector max_nm = torque_fraction_ * arm_->each(&Joint::max_torque_nm);
  std::vector<Bound> bounds;
  for (const double time_s : check_times_s(motion)) {
    const JointState state = motion.at(time_s);
    const auto add = [&](double spare, double by_q, double by_dq = 0, double by_ddq = 0) {
      if (spare < -bound_tolerance) {
        const Effects effects = effects_at(time_s);
        bounds.push_back({spare, by_q * effects.q + by_dq * effects.dq + by_ddq * effects.ddq});
      }
    };
    add(state.q_rad[joint] - lowest_rad_[joint], 1);
    add(highest_rad_[joint] - state.q_rad[joint], -1);
    if ((inverse_dynamics(*arm_, state).cwiseAbs() - max_nm).maxCoeff() > 0) {
      const TorqueDerivatives torque = inverse_dynamics_derivatives(*arm_, state);
      for (int loaded = 0; loaded < arm_->size(); ++loaded) {
        const double per_nm = -std::copysign(1 / max_nm[loaded], torque.torque_nm[loaded]);
        add(1 + per_nm * torque.torque_nm[loaded], per_nm * torque.by_q(loaded, joint),
            per_nm * torque.by_dq(loaded, joint), per_nm * torque.by_ddq(loaded, joint));
      }
    }
    const ClearanceModel::Pose pose = clearance_.pose(state.q_rad, std::nullopt);
    if (const std::optional<int> pair = clearance_.first_too_close(pose)) {
      const ClearanceModel::Spare spare = clearance_.spare(*pair, pose);
      add(std::min(spare.distance_m, -2 * bound_tolerance), spare.by_q[joint]);
    }
  }
  return bounds;
}

Motion JointChanger::changed(int joint, const Eigen::VectorXd& change_rad_s2) const {
  Motion motion = motion_;
  double angle_rad = 0;
  double speed_rad_s = 0;
  for (int node = 0; node < motion.intervals(); ++node) {
    const double step_s = motion.time_s[node + 1] - motion.time_s[node];
    angle_rad += step_s * (speed_rad_s + step_s / 2 * change_rad_s2[node]);
    speed_rad_s += step_s * change_rad_s2[node];
    motion.ddq_rad_s2(joint, node) += change_rad_s2[node];
    motion.dq_rad_s(joint, node + 1) += speed_rad_s;
    motion.q_rad(joint, node + 1) += angle_rad;
  }
  return motion;
}

// The variables are in units of the joint's limit.
std::optional<Eigen::VectorXd> JointChanger::best_change(int joint,
                                                         const Eigen::VectorXd& residuals,
                                                         const Eigen::MatrixXd& by_ddq,
                                                         const std::vector<Bound>& bounds) const {
  const Joint& limits = arm_->joint(joint);
  const double limit_rad_s2 =
      std::min(limits.max_acceleration_rad_s2, limits.max_deceleration_rad_s2);
  const nlp::Shape shape{motion_.intervals(), 0, static_cast<int>(bounds.size()), 2};
  const Eigen::ArrayXd used = motion_.ddq_rad_s2.row(joint).transpose() / limit_rad_s2;
  BoundedChange problem(shape);
  problem.lower = (-1 - used).min(-bound_rounding);
  problem.upper = (1 - used).max(bound_rounding);
  nlp::Point point(shape);
  for (int row = shape.first_inequality(); const Bound& bound : bounds) {
    point.values[row] = bound.spare;
    point.gradients.col(row++) = limit_rad_s2 * bound.by_ddq;
  }
  const Effects at_end = effects_at(motion_.duration_s());
  point.gradients.rightCols<2>() << at_end.q, at_end.dq;

  nlp::DenseQp<Eigen::Dynamic> programme(shape);
  const Eigen::MatrixXd by_share = limit_rad_s2 * by_ddq;
  programme.hessian = effort_ + by_share.transpose() * by_share;
  programme.gradient =
      effort_ * (used.matrix() - first_rad_s2_.row(joint).transpose() / limit_rad_s2) +
      by_share.transpose() * residuals;
  if (!programme.factor() || !programme.solve(problem, point, 1)) {
    return std::nullopt;
  }
  return limit_rad_s2 * programme.step();
}

// Kelley's cutting planes: a bound that is not linear is added only once a change has broken it.
void JointChanger::lessen(int joint, const Eigen::VectorXd& residuals,
                          const Eigen::MatrixXd& by_ddq) {
  std::vector<Bound> bounds = jerk_and_speed_bounds(joint);
  for (int round = 0; round < most_relinearisations; ++round) {
    const std::optional<Eigen::VectorXd> change = best_change(joint, residuals, by_ddq, bounds);
    if (!change) {
      return;
    }
    Motion motion = changed(joint, *change);
    std::vector<Bound> broken = broken_bounds(joint, motion);
    if (broken.empty()) {
      motion_ = std::move(motion);
      return;
    }
    for (Bound& bound : broken) {
      bound.spare -= bound.by_ddq.dot(*change) + bound_backoff;
      bounds.push_back(std::move(bound));
    }
  }
}

}  // namespace ttserve
