#pragma once

#include <algorithm>
#include <chrono>
#include <limits>

#include "task/serve_options.hpp"

namespace ttserve::combined {

/// What one request has spent of what `serve.budget` allows. By default there is no limit.
class Budget {
 public:
  Budget() = default;
  explicit Budget(const SearchBudget& allowed)
      : most_iterations_(allowed.iterations.value_or(no_limit)),
        most_s_(allowed.time_s.value_or(unbounded)),
        start_(Clock::now()) {}

  /// Of a budget in time, as many as the pace so far would allow.
  [[nodiscard]] int iterations_left() const {
    constexpr int first_guess = 10;
    const int left = most_iterations_ - iterations;
    if (most_s_ == unbounded) {
      return left;
    }
    const double in_time = (most_s_ / spent_s() - 1) * std::max(iterations, first_guess);
    return static_cast<int>(std::clamp(in_time, 0.0, 1.0 * left));
  }
  [[nodiscard]] bool is_spent() const { return iterations_left() <= 0; }
  [[nodiscard]] bool is_half_spent() const { return iterations_left() <= iterations; }

  int iterations = 0;  ///< Of the problem with the arm.

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr int no_limit = std::numeric_limits<int>::max();

  [[nodiscard]] double spent_s() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  int most_iterations_ = no_limit;
  double most_s_ = unbounded;
  Clock::time_point start_;
};

}  // namespace ttserve::combined
