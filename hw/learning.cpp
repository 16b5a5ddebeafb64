#include "hw/learning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "calibration/quantile.hpp"
#include "hw/recording.hpp"
#include "results/hdf5/hdf5.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t most_strokes_learnt_from = 20;
constexpr int fewest_stroke_cycles = 10;
/// Beyond this the arm did not follow its commands in any way that a lag explains.
constexpr double largest_residual_rad = 1 * rad_per_deg;

/// A column for each row of the log.
Eigen::MatrixXd logged(const h5::File& log, const std::string& name, h5::Rows rows = {}) {
  const h5::Dataset dataset = log.dataset("cycles/" + name);
  const std::vector<double> values = dataset.numbers(rows);
  const auto width = static_cast<Eigen::Index>(std::max<std::size_t>(dataset.values_per_row(), 1));
  return Eigen::MatrixXd::Map(values.data(), width, std::ssize(values) / width);
}

/// Nothing unless the controller took a command in every cycle, and the arm followed.
std::optional<Drives> drives_in_stroke(const h5::File& log, h5::Rows rows, double cycle_s) {
  const Eigen::MatrixXd commanded_rad = logged(log, "commanded_rad", rows);
  const Eigen::MatrixXd measured_rad = logged(log, "measured_rad", rows);
  const Eigen::MatrixXd time_s = logged(log, "time_s", rows);
  const Eigen::MatrixXd late = logged(log, "late_packets", rows);
  if (commanded_rad.rows() != measured_rad.rows() || commanded_rad.rows() > max_joints ||
      !(commanded_rad + measured_rad).allFinite() || late.maxCoeff() != late.minCoeff() ||
      !(time_s.maxCoeff() - time_s.minCoeff() <
        (static_cast<double>(rows.count) - 0.5) * cycle_s)) {
    return std::nullopt;
  }
  std::vector<JointSample> samples;
  samples.reserve(rows.count);
  for (int cycle = 0; cycle < measured_rad.cols(); ++cycle) {
    samples.push_back({(cycle + 1.5) * cycle_s, measured_rad.col(cycle)});
  }
  const std::optional<Drives> drives =
      identify_drives(curve_through(commanded_rad, cycle_s), samples, 1);
  const bool sound = drives && drives->residual_rad < largest_residual_rad && drives->lag_s > 0 &&
                     drives->lag_s <= max_lag_s;
  return sound ? drives : std::nullopt;
}

}  // namespace

Drives learn_drives(const std::string& log_path) {
  const h5::File log = h5::File::open(log_path, "replay");
  if (const double speed = log.number("speed"); !(speed >= least_speed_for_smoothing)) {
    throw InputError(
        fmt::format("{} was played at --speed {:g}, which hides the drives' smoothing: learn from "
                    "a replay at {:g} or more",
                    log_path, speed, least_speed_for_smoothing));
  }
  const double cycle_s = log.number("cycle_s");
  const std::vector<double> phases = log.dataset("cycles/phase").numbers();
  const auto in_stroke = [](double phase) {
    return phase == static_cast<int>(ReplayPhase::stroke);
  };
  std::vector<Drives> strokes;
  for (auto end = phases.begin();
       end != phases.end() && strokes.size() < most_strokes_learnt_from;) {
    const auto first = std::find_if(end, phases.end(), in_stroke);
    end = std::find_if_not(first, phases.end(), in_stroke);
    const bool braked = end == phases.end() || *end == static_cast<int>(ReplayPhase::brake);
    const h5::Rows rows{static_cast<std::size_t>(first - phases.begin()),
                        static_cast<std::size_t>(end - first)};
    if (!braked && rows.count >= fewest_stroke_cycles) {
      if (const std::optional<Drives> drives = drives_in_stroke(log, rows, cycle_s)) {
        strokes.push_back(*drives);
      }
    }
  }
  if (strokes.empty()) {
    throw InputError(log_path +
                     " has no stroke to learn from: it needs one that the arm followed to its end, "
                     "without a late reply");
  }
  const auto median = [&strokes](double Drives::*figure) {
    std::vector<double> values(strokes.size());
    std::transform(strokes.begin(), strokes.end(), values.begin(), std::mem_fn(figure));
    return select_quantile(values, 0.5);
  };
  return {median(&Drives::lag_s), median(&Drives::smoothing_s), median(&Drives::residual_rad)};
}

}  // namespace ttserve
