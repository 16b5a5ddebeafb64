#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <boost/numeric/odeint/stepper/stepper_categories.hpp>
#include <boost/numeric/odeint/util/odeint_error.hpp>
#include <cmath>
#include <functional>
#include <utility>

#include "sim/ball/dop853_tableau.hpp"

namespace ttserve {

/// DOP853 as a dense-output stepper of Boost.Odeint, for a state of fixed size. It owns its stages,
/// since Odeint's generic base holds one error estimate and this method blends two. A system is
/// `void(const State& x, State& rate, double t)`. Never allocates.
template <int size>
class Dop853 {
 public:
  using State = Eigen::Matrix<double, size, 1>;

  // The names that Odeint looks for.
  using state_type = State;
  using deriv_type = State;
  using value_type = double;
  using time_type = double;
  using stepper_category = boost::numeric::odeint::dense_output_stepper_tag;

  Dop853(double absolute_tolerance, double relative_tolerance)
      : absolute_tolerance_(absolute_tolerance), relative_tolerance_(relative_tolerance) {}

  /// `first_step` is the first one to try; its sign is the direction of time.
  void initialize(const State& state, double time, double first_step) {
    state_ = state;
    previous_state_ = state;
    time_ = time;
    previous_time_ = time;
    step_ = first_step;
    knows_rate_ = false;
  }

  /// Takes one step within the tolerances, and returns its two ends. A step that meets a rate that
  /// is not finite is refused like any other bad step. Throws Odeint's step_adjustment_error when
  /// no step is short enough.
  template <class System>
  std::pair<double, double> do_step(System system) {
    const std::unwrap_reference_t<System>& rate = system;
    if (knows_rate_) {
      rates_[0] = rates_[dop853::end_stage];
    } else {
      rate(state_, rates_[0], time_);
      knows_rate_ = true;
    }
    previous_state_ = state_;
    previous_time_ = time_;
    for (int refusals = 0; refusals < max_refusals && time_ + step_ != time_; ++refusals) {
      const double error = attempt(rate);
      if (error <= 1) {
        time_ += step_;
        step_ *= std::min(step_factor(error), refusals > 0 ? 1 : max_growth);
        return {previous_time_, time_};
      }
      step_ *= std::isfinite(error) ? std::max(step_factor(error), max_shrink) : max_shrink;
    }
    initialize(previous_state_, previous_time_, step_);
    throw boost::numeric::odeint::step_adjustment_error(
        "DOP853 finds no step within its tolerance: the rate is singular or not finite");
  }

  /// The state at a time within the last step, to order 7.
  void calc_state(double time, State& state) const {
    const double done = (time - previous_time_) * inverse_step_;
    const double left = 1 - done;
    for (int i = 0; i < size; ++i) {
      const double high = terms_[4][i] + left * (terms_[5][i] + done * terms_[6][i]);
      const double middle = terms_[2][i] + left * (terms_[3][i] + done * high);
      state[i] = previous_state_[i] + done * (terms_[0][i] + left * (terms_[1][i] + done * middle));
    }
  }

  [[nodiscard]] const State& current_state() const { return state_; }
  [[nodiscard]] double current_time() const { return time_; }
  [[nodiscard]] double current_time_step() const { return step_; }
  [[nodiscard]] const State& previous_state() const { return previous_state_; }
  [[nodiscard]] double previous_time() const { return previous_time_; }

 private:
  static constexpr int max_refusals = 100;
  static constexpr double max_growth = 6;
  static constexpr double max_shrink = 0.2;

  /// The error grows with the eighth power of the step.
  static double step_factor(double error) {
    constexpr double safety = 0.9;
    return safety / std::sqrt(std::sqrt(std::sqrt(error)));
  }

  /// The weighted sum of the stages, unrolled at compile time with its zeros left out.
  template <const auto& table, std::size_t row>
  [[nodiscard, gnu::always_inline, gnu::flatten]] State blend() const {
    State sum = table[row][0] * rates_[0];
    [&]<std::size_t... stage>(std::index_sequence<0, stage...>) {
      ((table[row][stage] != 0 ? void(sum += table[row][stage] * rates_[stage]) : void()), ...);
    }
    (std::make_index_sequence<dop853::stages>());
    return sum;
  }

  /// Evaluates `count` stages from `first`; `at` is left at the last of them.
  template <std::size_t first, std::size_t count, class System>
  [[gnu::flatten]] void evaluate(const System& rate, State& at) {
    at = previous_state_ + step_ * blend<dop853::couplings, first>();
    rate(at, rates_[first], previous_time_ + dop853::nodes[first] * step_);
    if constexpr (count > 1) {
      evaluate<first + 1, count - 1>(rate, at);
    }
  }

  /// Tries `step_`. Returns its error in units of the tolerance, which is NaN if a rate was not
  /// finite.
  template <class System>
  double attempt(const System& rate) {
    evaluate<1, dop853::end_stage>(rate, state_);
    const State scale =
        absolute_tolerance_ +
        relative_tolerance_ * previous_state_.cwiseAbs().cwiseMax(state_.cwiseAbs()).array();
    const double fifth = blend<dop853::errors, 0>().cwiseQuotient(scale).squaredNorm();
    const double third = blend<dop853::errors, 1>().cwiseQuotient(scale).squaredNorm();
    const double both = fifth + 0.01 * third;
    const double error = both == 0 ? 0 : std::abs(step_) * fifth / std::sqrt(both * size);
    if (!(error <= 1)) {
      return error;
    }
    interpolate(rate);
    return std::isfinite(terms_[0].sum() + terms_[6].sum()) ? error : std::nan("");
  }

  template <class System>
  void interpolate(const System& rate) {
    State inside;
    evaluate<dop853::end_stage + 1, 3>(rate, inside);
    inverse_step_ = 1 / step_;
    terms_[0] = state_ - previous_state_;
    terms_[1] = step_ * rates_[0] - terms_[0];
    terms_[2] = terms_[0] - step_ * rates_[dop853::end_stage] - terms_[1];
    terms_[3] = step_ * blend<dop853::dense, 0>();
    terms_[4] = step_ * blend<dop853::dense, 1>();
    terms_[5] = step_ * blend<dop853::dense, 2>();
    terms_[6] = step_ * blend<dop853::dense, 3>();
  }

  double absolute_tolerance_;
  double relative_tolerance_;
  State state_ = State::Zero();
  State previous_state_ = State::Zero();
  double time_ = 0;
  double previous_time_ = 0;
  double step_ = 0;
  double inverse_step_ = 0;
  bool knows_rate_ = false;
  std::array<State, dop853::stages> rates_;
  std::array<State, 7> terms_;  ///< Of the last step's interpolant.
};

}  // namespace ttserve
