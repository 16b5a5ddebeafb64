#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve::design {

/// What became of one request in one cell.
struct Trial {
  bool valid = false;
  bool met = false;
  /// From 0, for a serve that is met exactly and with ease, to just over 1 for none at all. It
  /// tells apart cells that meet the same requests.
  double loss = 0;
  JointVector hit_rad;  ///< Empty unless it is valid, like the speeds.
  JointVector hit_rad_s;
  std::vector<std::string> obstacles;  ///< What keeps it from being met, where that is asked for.
};

/// A cell, with its trials of the first few requests of some list.
struct TriedCell {
  std::shared_ptr<const PlanSetup> setup;
  std::vector<Trial> trials;

  /// Of the first `count` trials.
  [[nodiscard]] double mean_loss(std::size_t count) const;
  /// NaN without trials.
  [[nodiscard]] double percent(bool Trial::*flag) const;
};

/// Plans requests in cells, on many threads. No answer depends on how many.
class Trials {
 public:
  Trials(int threads, double pedestal_radius_m);
  Trials(const Trials&) = delete;
  Trials& operator=(const Trials&) = delete;
  ~Trials();

  /// Gives each cell the trials of these requests that it lacks. If `stop` is set before the end,
  /// none gets any, and the answer is false.
  bool complete(std::span<TriedCell* const> cells, std::span<const Request> requests,
                const std::atomic<bool>& stop);

  /// All that has been planned, in the optimisers' iterations. Unlike time, it is the same in every
  /// run.
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] std::size_t plans() const { return plans_; }

  bool explains = false;              ///< Whether a trial gets its `obstacles`.
  std::function<void()> on_progress;  ///< Called after each `complete`.

 private:
  struct Worker;
  std::vector<Worker> workers_;
  double pedestal_radius_m_;
  double work_ = 0;
  std::size_t plans_ = 0;
};

}  // namespace ttserve::design
