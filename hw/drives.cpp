#include "hw/drives.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>

#include "hw/playlist.hpp"

namespace ttserve {
namespace {

constexpr double least_travel_for_lag_rad = 0.5 * rad_per_deg;
constexpr double lag_grid_s = 0.02;
constexpr int lag_steps = 3;
constexpr int smoothing_bits = 12;

struct ShiftFit {
  double shift_s = absent;
  double squares = unbounded;
};

/// Takes steps of Gauss and Newton on the time by which the samples trail a response.
ShiftFit fit_shift(const DriveResponse& response, std::span<const JointSample> measured,
                   double shift_s, int steps) {
  for (int step = 0;; ++step) {
    double squares = 0;
    double slope = 0;
    double speed_squares = 0;
    for (const JointSample& sample : measured) {
      const JointState expected = response.at(sample.time_s - shift_s);
      squares += (sample.q_rad - expected.q_rad).squaredNorm();
      slope += (sample.q_rad - expected.q_rad).dot(expected.dq_rad_s);
      speed_squares += expected.dq_rad_s.squaredNorm();
    }
    if (step == steps || speed_squares == 0) {
      return {shift_s, squares};
    }
    shift_s -= slope / speed_squares;
  }
}

}  // namespace

Motion curve_through(const Eigen::MatrixXd& poses_rad, double cycle_s) {
  const Eigen::Index last = poses_rad.cols() - 1;
  const auto pose = [&](Eigen::Index cycle) {
    return poses_rad.col(std::clamp<Eigen::Index>(cycle, 0, last));
  };
  const Eigen::Index nodes = last + 3;
  Eigen::MatrixXd points(poses_rad.rows(), nodes + 1);
  for (Eigen::Index cycle = -2; cycle < nodes - 1; ++cycle) {
    points.col(cycle + 2) = pose(cycle) - (pose(cycle + 1) - 2 * pose(cycle) + pose(cycle - 1)) / 8;
  }
  Motion curve{Eigen::VectorXd::LinSpaced(nodes, 0, static_cast<double>(nodes - 1) * cycle_s),
               (points.leftCols(nodes) + points.rightCols(nodes)) / 2,
               (points.rightCols(nodes) - points.leftCols(nodes)) / cycle_s};
  curve.ddq_rad_s2 =
      (curve.dq_rad_s.rightCols(nodes - 1) - curve.dq_rad_s.leftCols(nodes - 1)) / cycle_s;
  return curve;
}

std::optional<Drives> identify_drives(const Motion& commands, std::span<const JointSample> measured,
                                      double speed) {
  if (std::none_of(measured.begin(), measured.end(), [&](const JointSample& sample) {
        return (sample.q_rad - measured.front().q_rad).norm() > least_travel_for_lag_rad;
      })) {
    return std::nullopt;
  }
  const DriveResponse unsmoothed(commands, 0);
  ShiftFit best;
  for (int point = 0; point * lag_grid_s <= max_lag_s; ++point) {
    const ShiftFit fit = fit_shift(unsmoothed, measured, speed * point * lag_grid_s, 0);
    best = fit.squares < best.squares ? fit : best;
  }
  best = fit_shift(unsmoothed, measured, best.shift_s, 2 * lag_steps);

  Drives drives;
  if (speed >= least_speed_for_smoothing && best.shift_s > 0) {
    const auto fit_with = [&, start_s = best.shift_s](double smoothing_s) {
      return fit_shift(DriveResponse(commands, speed * smoothing_s), measured, start_s, lag_steps);
    };
    // Brent's tolerance has an absolute part, so the variable is of the order of 1.
    const double most_s = std::min(max_smoothing_s, best.shift_s / speed);
    const auto squares = [&](double share) { return fit_with(share * most_s).squares; };
    drives.smoothing_s =
        most_s * boost::math::tools::brent_find_minima(squares, 0.0, 1.0, smoothing_bits).first;
    best = fit_with(drives.smoothing_s);
  }
  drives.lag_s = best.shift_s / speed;
  drives.residual_rad =
      std::sqrt(best.squares / static_cast<double>(measured.size() * commands.q_rad.rows()));
  return drives;
}

}  // namespace ttserve
