#include "solvers/full_motion/full_problem.hpp"

#include <algorithm>
#include <array>

#include "solvers/full_motion/full_solver.hpp"

namespace ttserve {
namespace {

// The reserves at the nodes, at a caution of 1.
constexpr double torque_reserve = 0.02;
constexpr double clearance_reserve_m = 0.004;

/// A clearance row counts in decimetres, which is about what a radian of the arm moves it.
constexpr double clearance_unit_m = 0.1;

static_assert(4 * max_joints <= StagewiseProblem::max_variables,
              "a stage holds three states and one control of each joint");

StagewiseShape full_shape(int joints, const ArmOptions& options, const Motion& guess,
                          const Guards& guards) {
  const int torque_rows = guards.torque ? joints : 0;
  std::vector<int> rows(guess.intervals() + 1, torque_rows + static_cast<int>(guards.pairs.size()));
  rows.front() = torque_rows;  // The first and last poses are given.
  rows.back() = 0;
  rows[guess.hit_node] += HitRows::count(options);
  return {3 * joints, joints, std::move(rows)};
}

}  // namespace

FullProblem::FullProblem(const ArmModel& arm, const ArmOptions& options,
                         const ClearanceModel& clearance, const Hit& hit, const Motion& guess,
                         const Guards& guards)
    : StagewiseProblem(full_shape(arm.size(), options, guess, guards)),
      arm_(arm),
      clearance_(clearance),
      guards_(guards),
      joints_(arm.size()),
      hit_node_(guess.hit_node),
      hit_row_count_(HitRows::count(options)),
      hit_rows_(arm, options, *this, guess.hit_node),
      per_nm_(arm.each(&Joint::max_torque_nm).cwiseInverse()),
      states_(guards.torque ? intervals() : 0),
      torques_nm_(states_.size()),
      torque_derivatives_(states_.size()),
      spare_by_q_(intervals() * guards.pairs.size()) {
  hit_rows_.aim(hit, guess.q_rad.col(hit_node_));
  const double closing_m_s = clearance.closing_speed_m_s(hit.stroke);
  for (int k = 0; k <= intervals(); ++k) {
    const int interval = std::min(k, intervals() - 1);
    const double step_s = guess.time_s[interval + 1] - guess.time_s[interval];
    set_joint_terms(k, options, step_s);
    if (k < intervals()) {
      balls_.push_back(guards.pairs.empty()
                           ? std::nullopt
                           : clearance.ball_at(guess.time_s[k] - guess.hit_time_s(), closing_m_s));
      set_dynamics(k, step_s);
      set_guard_terms(k, options);
    }
  }
}

int FullProblem::first_torque_row(int stage) const {
  return stage == hit_node_ ? hit_row_count_ : 0;
}

int FullProblem::first_clearance_row(int stage) const {
  return first_torque_row(stage) + (guards_.torque ? joints_ : 0);
}

int FullProblem::clearance_rows(int stage) const {
  return rows(stage) - first_clearance_row(stage);
}

void FullProblem::set_dynamics(int stage, double step_s) {
  const int n = joints_;
  MatrixView next = transition(stage);
  for (int i = 0; i < n; ++i) {
    next(i, i) = 1;
    next(n + i, n + i) = 1;
    next(i, n + i) = step_s;
    for (const int acceleration : {2 * n + i, 3 * n + i}) {
      next(i, acceleration) = step_s * step_s / 2;
      next(n + i, acceleration) = step_s;
      next(2 * n + i, acceleration) = 1;
    }
  }
}

void FullProblem::set_joint_terms(int stage, const ArmOptions& options, double step_s) {
  Terms terms = variable_terms(stage);
  const auto within = [&terms](int variable, double limit, double weight) {
    terms.lower[variable] = -limit;
    terms.upper[variable] = limit;
    terms.weight[variable] = weight;
  };
  const bool at_rest = stage == intervals();
  const double margin_rad = guards_.caution * options.margins.range_rad;
  for (int i = 0; i < joints_; ++i) {
    const Joint& joint = arm_.joint(i);
    const double home_rad = arm_.mounted().home_rad[i];
    terms.lower[i] = at_rest ? home_rad : std::min(joint.lower_rad + margin_rad, home_rad);
    terms.upper[i] = at_rest ? home_rad : std::max(joint.upper_rad - margin_rad, home_rad);
    terms.target[i] = home_rad;
    terms.weight[i] = options.weights.state;
    const double max_change_rad_s2 = joint.max_jerk_rad_s3 * std::min(step_s, controller_cycle_s);
    const double max_ddq_rad_s2 =
        std::min(joint.max_acceleration_rad_s2, joint.max_deceleration_rad_s2);
    within(joints_ + i, at_rest ? 0 : joint.max_speed_rad_s, options.weights.state);
    within(2 * joints_ + i, at_rest ? std::min(max_change_rad_s2, max_ddq_rad_s2) : max_ddq_rad_s2,
           options.weights.control);
    within(3 * joints_ + i, max_change_rad_s2, change_cost_ratio * options.weights.control);
  }
}

void FullProblem::set_guard_terms(int stage, const ArmOptions& options) {
  Terms terms = row_terms(stage);
  if (guards_.torque) {
    const double usable = options.margins.torque_fraction * (1 - guards_.caution * torque_reserve);
    terms.lower.segment(first_torque_row(stage), joints_).setConstant(-usable);
    terms.upper.segment(first_torque_row(stage), joints_).setConstant(usable);
  }
  for (int p = 0; p < clearance_rows(stage); ++p) {
    double reserve_m = guards_.caution * clearance_reserve_m;
    if (clearance_.concerns_ball(guards_.pairs[p])) {
      const std::optional<TossedBall>& ball = balls_[stage];
      reserve_m = ball ? std::min(reserve_m, ball->blade_distance_m / 2) : -unbounded;
    }
    terms.lower[first_clearance_row(stage) + p] = reserve_m / clearance_unit_m;
  }
}

void FullProblem::evaluate(const Eigen::MatrixXd& z) {
  const int n = joints_;
  hit_rows_.evaluate(z);
  for (int k = 0; k < static_cast<int>(states_.size()); ++k) {
    const auto stage = z.col(k);
    states_[k] = {stage.head(n), stage.segment(n, n), stage.segment(2 * n, n) + stage.tail(n)};
  }
  inverse_dynamics(arm_, states_, torques_nm_);
  for (int k = 0; k < intervals(); ++k) {
    VectorView values = row_values(k);
    if (guards_.torque) {
      values.segment(first_torque_row(k), n) = torques_nm_[k].cwiseProduct(per_nm_);
    }
    if (clearance_rows(k) == 0) {
      continue;
    }
    const ClearanceModel::Pose pose = clearance_.pose(z.col(k).head(n), balls_[k]);
    for (int p = 0; p < clearance_rows(k); ++p) {
      const ClearanceModel::Spare spare = clearance_.spare(guards_.pairs[p], pose);
      values[first_clearance_row(k) + p] =
          spare.distance_m == unbounded ? 0 : spare.distance_m / clearance_unit_m;
      spare_by_q_[k * guards_.pairs.size() + p] = spare.by_q / clearance_unit_m;
    }
  }
}

void FullProblem::differentiate(const Eigen::MatrixXd& z) {
  const int n = joints_;
  hit_rows_.differentiate(z);
  inverse_dynamics_derivatives(arm_, states_, torque_derivatives_);
  for (int k = 0; k < intervals(); ++k) {
    MatrixView gradients = row_gradients(k);
    for (int i = 0; guards_.torque && i < n; ++i) {
      const TorqueDerivatives& torque = torque_derivatives_[k];
      auto gradient = gradients.col(first_torque_row(k) + i);
      gradient.head(n) = per_nm_[i] * torque.by_q.row(i);
      gradient.segment(n, n) = per_nm_[i] * torque.by_dq.row(i);
      gradient.tail(n) = per_nm_[i] * torque.by_ddq.row(i);
      gradient.segment(2 * n, n) = gradient.tail(n);
    }
    for (int p = 0; p < clearance_rows(k); ++p) {
      gradients.col(first_clearance_row(k) + p).head(n) = spare_by_q_[k * guards_.pairs.size() + p];
    }
  }
}

bool FullProblem::curvature(int stage, const Eigen::MatrixXd& /*z*/, ConstVectorView multipliers,
                            ConstVectorView /*costate*/, MatrixView hessian) {
  if (stage != hit_node_) {
    return false;
  }
  hessian.setZero();
  hit_rows_.add_curvature(multipliers, hessian);
  return true;
}

std::string_view FullProblem::blame(const StagewisePlace& place) const {
  constexpr std::array<std::string_view, 4> of_variables{
      "no motion was found within the joints' ranges",
      "no motion was found within the joints' speed limits",
      "no motion was found within the joints' acceleration limits",
      "no motion was found within the joints' jerk limits"};
  if (!place.is_row) {
    return of_variables[place.index / joints_];
  }
  if (place.index < first_torque_row(place.stage)) {
    return "no motion was found that meets the ball with the front of the racket";
  }
  return place.index < first_clearance_row(place.stage)
             ? "no motion was found within the joints' torque limits"
             : "no motion was found that keeps the clearances";
}

void FullProblem::write(const Motion& motion, Eigen::MatrixXd& z) const {
  const int n = joints_;
  z.setZero();
  z.topRows(n) = motion.q_rad;
  z.middleRows(n, n) = motion.dq_rad_s;
  z.block(2 * n, 1, n, intervals()) = motion.ddq_rad_s2;
  z.block(3 * n, 0, n, intervals()) = motion.ddq_rad_s2 - z.block(2 * n, 0, n, intervals());
}

void FullProblem::read(const Eigen::MatrixXd& z, Motion& motion) const {
  const int n = joints_;
  motion.q_rad = z.topRows(n);
  motion.dq_rad_s = z.middleRows(n, n);
  motion.ddq_rad_s2 = z.block(2 * n, 1, n, intervals());
}

}  // namespace ttserve
