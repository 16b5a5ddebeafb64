#pragma once

#include <algorithm>

#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {

enum Phase : int { to_bounce, to_net, to_landing };
inline constexpr int phase_count = 3;

inline Phase first_phase(const ServeOptions& options) {
  return options.return_stroke ? to_net : to_bounce;
}

/// The phases' durations are variables, and an equality ties the end of each to its event. A return
/// has no first phase; its given flight time takes that equality's place.
class EventTimeProblem : public ServeProblem {
 protected:
  EventTimeProblem(const World& world, const ServeOptions& options, int lifted)
      : ServeProblem(world, options, first_lifted(options) + lifted, phase_count + lifted, lifted),
        first_(first_phase(options)) {
    constexpr double min_duration_s = 1e-3;
    constexpr double duration_reach_s = 0.3;
    const double max_duration_s =
        options.return_stroke ? options.return_stroke->flight_time_s : options.max_time_s;
    for (int phase = first_; phase < phase_count; ++phase) {
      lower[duration_variable(phase)] = std::min(min_duration_s, max_duration_s);
      upper[duration_variable(phase)] = max_duration_s;
      reach[duration_variable(phase)] = duration_reach_s;
    }
  }

  static int first_lifted(const ServeOptions& options) {
    return variable::durations + phase_count - first_phase(options);
  }

  [[nodiscard]] int duration_variable(int phase) const {
    return variable::durations + phase - first_;
  }

  [[nodiscard]] Vec3 durations_at(const nlp::Point& point) const override {
    Vec3 durations_s = Vec3::Zero();
    for (int phase = first_; phase < phase_count; ++phase) {
      durations_s[phase] = point.x[duration_variable(phase)];
    }
    return durations_s;
  }

  void set_stroke_and_durations(const Guess& guess, nlp::Point& point) const {
    set_stroke(guess.stroke, point);
    for (int phase = first_; phase < phase_count; ++phase) {
      const int index = duration_variable(phase);
      point.x[index] = std::clamp(guess.durations_s[phase], lower[index], upper[index]);
    }
  }

  [[nodiscard]] Jet duration(int phase, const nlp::Point& point) const {
    return Jet::variable(point.x[duration_variable(phase)], duration_variable(phase));
  }

  void count_durations(const RowWriter& write) const {
    Jet flight_time_s;
    for (int phase = first_; phase < phase_count; ++phase) {
      flight_time_s += duration(phase, write.point);
    }
    count_time(flight_time_s, write);
  }

  void meet_event(int phase, const JetState& state, const RowWriter& write) const {
    if (phase == to_net) {
      write(shape.first_equality() + phase, state.position_m.y());
      cross_net(state, write);
      return;
    }
    write(shape.first_equality() + phase, state.position_m.z() - world().ball.radius_m);
    if (phase == to_bounce) {
      touch_own_half(state, write);
    } else {
      land(state, write);
    }
  }

  const int first_;
};

}  // namespace ttserve::serve
