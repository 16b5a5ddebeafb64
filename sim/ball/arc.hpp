#pragma once

#include <boost/math/tools/toms748_solve.hpp>
#include <cstdint>

#include "sim/ball/dop853.hpp"
#include "sim/ball/rollout.hpp"

namespace ttserve {

/// One free flight by DOP853, walked in pieces so short that a coordinate turns at most once in
/// each. An event is then a change of sign across a piece, and is located on the dense output.
class Arc {
 public:
  enum class End { not_yet, contact, never_lands, diverged };

  static constexpr double default_tolerance = 1e-10;

  /// The arc ends where the centre comes down to `floor_m`, or else after `last_time_s`.
  Arc(const Ball& ball, const PathPoint& start, double floor_m, double last_time_s,
      double tolerance = default_tolerance);

  /// Moves on to the next piece, if there is one. The last piece stops at the contact.
  bool advance();

  [[nodiscard]] End end() const { return end_; }
  [[nodiscard]] const PathPoint& from() const { return from_; }
  [[nodiscard]] const PathPoint& to() const { return to_; }

  /// The ball at a time within the piece.
  [[nodiscard]] PathPoint at(double time_s) const {
    Stepper::State state;
    stepper_.calc_state(time_s, state);
    return {time_s, {state.head<3>(), state.tail<3>(), from_.state.spin_rad_s}};
  }

  /// Where a function of the ball's state is zero, between two points of the piece at which its
  /// signs differ.
  template <class Event>
  [[nodiscard]] PathPoint locate(const Event& event, const PathPoint& early,
                                 const PathPoint& late) const {
    if (!(early.time_s < late.time_s)) {
      return early;
    }
    std::uintmax_t evaluations = 60;
    const auto [low_s, high_s] = boost::math::tools::toms748_solve(
        [&](double time_s) { return event(at(time_s).state); }, early.time_s, late.time_s,
        event(early.state), event(late.state), [](double a, double b) { return b - a < 1e-12; },
        evaluations);
    return at((low_s + high_s) / 2);
  }

 private:
  using Stepper = Dop853<6>;
  static constexpr int pieces_per_step = 3;

  bool step();
  void stop_at_contact();

  Ball ball_;
  double floor_m_;
  double last_time_s_;
  Stepper stepper_;
  int steps_ = 0;
  int piece_ = pieces_per_step;
  PathPoint from_;
  PathPoint to_;
  End end_ = End::not_yet;
};

}  // namespace ttserve
