#include "hw/shaping.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "hw/drives.hpp"
#include "hw/joint_change.hpp"
#include "hw/preflight.hpp"
#include "judge/referee.hpp"
#include "sim/robot/kinematics.hpp"

// The filter's exact inverse, command + smoothing × its rate, breaks the acceleration limit
// wherever the plan comes near it. But only the hit has to be right. So each joint's accelerations
// are changed within its limits, by least squares on the racket's state at the hit and the landing:
// first to undo that joint's own error, and then, one joint after the other, to make up for those
// that could not.

namespace ttserve {
namespace {

/// At each end, so that a joint that has no reserve can start sooner and stop later.
constexpr int spare_intervals = 3;
constexpr double spare_interval_s = 4 * controller_cycle_s;
constexpr int most_shaping_sweeps = 4;

// Errors that count alike. Where the arm cannot make the planned stroke, the landing comes first.
constexpr double notable_landing_m = 0.0005;
constexpr double notable_position_m = 0.001;
constexpr double notable_normal_rad = 0.001;
constexpr double notable_velocity_m_s = 0.005;
constexpr double notable_turning_rad_s = 0.2;
constexpr double negligible_share = 0.3;
constexpr double difference_step = 1e-4;  ///< In radians, and in radians per second.

/// Where the ball lands if a joint is off its plan by an angle at the hit, and by a speed.
Vec2 landing_m(Referee& referee, const Launch& launch, const Plan& plan, int joint,
               const Vec2& off) {
  Motion motion = plan.arm->plan.motion;
  const double hit_s = motion.hit_time_s();
  motion.q_rad.row(joint).array() += off[0] + off[1] * (motion.time_s.transpose().array() - hit_s);
  motion.dq_rad_s.row(joint).array() += off[1];
  return spot_of(referee.judge({}, motion, launch, Scrutiny::of_blade()).rollout.landing);
}

/// The errors of racket and landing in those units, by the joints' angles and speeds at the hit.
struct HitError {
  static constexpr int rows = 14;
  using Weights = Eigen::Matrix<double, rows, Eigen::Dynamic, 0, rows, max_joints>;

  HitError(Referee& referee, const Launch& launch, const Plan& plan, const JointState& hit)
      : by_q(Weights::Zero(rows, hit.q_rad.size())), by_dq(by_q) {
    const ArmModel& arm = referee.arm();
    const RacketDerivatives racket = racket_derivatives(arm, hit.q_rad, hit.dq_rad_s);
    by_q.middleRows<3>(0) = racket.position_by_q / notable_position_m;
    by_q.middleRows<3>(3) = racket.normal_by_q / notable_normal_rad;
    by_q.middleRows<3>(6) = racket.velocity_by_q / notable_velocity_m_s;
    by_dq.middleRows<3>(6) = racket.position_by_q / notable_velocity_m_s;
    by_dq.middleRows<3>(9) = racket.axes / notable_turning_rad_s;
    for (int joint = 0; joint < arm.size(); ++joint) {
      const auto slope = [&](const Vec2& direction) -> Vec2 {
        const Vec2 off = difference_step * direction;
        const Vec2 apart_m = landing_m(referee, launch, plan, joint, off) -
                             landing_m(referee, launch, plan, joint, -off);
        return apart_m.allFinite() ? Vec2(apart_m / (2 * difference_step * notable_landing_m))
                                   : Vec2::Zero();
      };
      by_q.col(joint).tail<2>() = slope(Vec2::UnitX());
      by_dq.col(joint).tail<2>() = slope(Vec2::UnitY());
    }
  }

  Weights by_q;
  Weights by_dq;
};

Motion with_spare_time(const Motion& motion) {
  const int intervals = motion.intervals();
  const int nodes = intervals + 1 + 2 * spare_intervals;
  Motion longer{Eigen::VectorXd(nodes), Eigen::MatrixXd(motion.q_rad.rows(), nodes),
                Eigen::MatrixXd(motion.q_rad.rows(), nodes),
                Eigen::MatrixXd::Zero(motion.q_rad.rows(), nodes - 1)};
  for (int node = 0; node < nodes; ++node) {
    const int own = std::clamp(node - spare_intervals, 0, intervals);
    longer.time_s[node] = motion.time_s[own] + (node - own) * spare_interval_s;
    longer.q_rad.col(node) = motion.q_rad.col(own);
    longer.dq_rad_s.col(node) = motion.dq_rad_s.col(own);
  }
  longer.ddq_rad_s2.middleCols(spare_intervals, intervals) = motion.ddq_rad_s2;
  longer.hit_node = motion.hit_node + spare_intervals;
  return longer;
}

/// What a unit of acceleration in each interval adds to the angle (first row) and the speed with
/// which the drives reach the hit.
Eigen::Matrix2Xd effects_at_hit(const Motion& motion, double smoothing_s) {
  const auto of_a_step_at = [&](int node) {
    const double since_s = std::max(0.0, motion.hit_time_s() + smoothing_s - motion.time_s[node]);
    const double speed = since_s + smoothing_s * std::expm1(-since_s / smoothing_s);
    return Vec2(since_s * since_s / 2 - smoothing_s * speed, speed);
  };
  Eigen::Matrix2Xd effects(2, motion.intervals());
  for (int node = 0; node < motion.intervals(); ++node) {
    effects.col(node) = of_a_step_at(node) - of_a_step_at(node + 1);
  }
  return effects;
}

}  // namespace

Motion shaped_commands(const Playlist& playlist, const ChosenServe& serve, double smoothing_s) {
  Referee referee(playlist.cell_of(serve));
  const ArmModel& arm = referee.arm();
  const Plan& plan = serve.plan;
  const Motion& planned = plan.arm->plan.motion;
  const Motion unshaped = with_spare_time(planned);
  const JointState wanted = planned.at(planned.hit_time_s());
  const HitError error(referee, launch_of(playlist.setup, plan), plan, wanted);
  const Eigen::Matrix2Xd effects = effects_at_hit(unshaped, smoothing_s);
  JointChanger changer(arm, playlist.surroundings_of(serve), unshaped);
  for (int sweep = 0; sweep < most_shaping_sweeps; ++sweep) {
    for (int joint = 0; joint < arm.size(); ++joint) {
      const JointState reached =
          DriveResponse(changer.motion(), smoothing_s).at(unshaped.hit_time_s());
      const JointVector counted = sweep == 0 ? JointVector(JointVector::Unit(arm.size(), joint))
                                             : JointVector::Ones(arm.size());
      const Eigen::VectorXd residuals =
          error.by_q * counted.cwiseProduct(reached.q_rad - wanted.q_rad) +
          error.by_dq * counted.cwiseProduct(reached.dq_rad_s - wanted.dq_rad_s);
      if (sweep == 0 || residuals.norm() > negligible_share) {
        changer.lessen(
            joint, residuals,
            error.by_q.col(joint) * effects.row(0) + error.by_dq.col(joint) * effects.row(1));
      }
    }
  }
  return changer.motion();
}

std::vector<std::string> shape_for_drives(Playlist& playlist) {
  const double smoothing_s = playlist.options.smoothing_s;
  std::vector<std::string> refusals;
  if (!(smoothing_s > 0)) {
    return refusals;
  }
  std::map<std::size_t, const ChosenServe*> done;
  for (ChosenServe& serve : playlist.serves) {
    if (const auto [first, is_new] = done.emplace(serve.case_index, &serve); !is_new) {
      serve.shaped = first->second->shaped;
      continue;
    }
    serve.shaped = shaped_commands(playlist, serve, smoothing_s);
    if (const auto refusal = preflight(playlist, serve, *serve.shaped, smoothing_s)) {
      serve.shaped.reset();
      refusals.push_back(
          fmt::format("case {} is played as planned, since shaped for the drives it is refused: {}",
                      serve.case_index, *refusal));
    }
  }
  return refusals;
}

}  // namespace ttserve
