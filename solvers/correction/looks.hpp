#pragma once

#include <algorithm>

#include "calibration/ball_estimator.hpp"
#include "solvers/corrector.hpp"

// When and on what evidence a tracked toss is corrected for.

namespace ttserve {

/// Each look has seen enough more of the toss to be worth a correction: a quarter of the time that
/// was left at the one before.
inline double next_look_s(double look_s, double hit_s) {
  constexpr double least_gap_s = 0.012;
  return look_s + std::max((hit_s - look_s) / 4, least_gap_s);
}

/// A shorter stretch of a wrong stream could pass for the toss.
inline bool is_evidence(const BallEstimate& estimate) {
  constexpr double least_seen_s = 0.08;
  return estimate.found && estimate.seen_s.highest - estimate.seen_s.lowest >= least_seen_s;
}

inline MeasuredBall measured_at(double now_s, const BallEstimate& estimate) {
  return {estimate.ball.state.position_m, estimate.ball.state.velocity_m_s,
          now_s - estimate.ball.time_s, estimate.covariance};
}

}  // namespace ttserve
