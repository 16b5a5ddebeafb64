#pragma once

#include <array>

#include "solvers/stroke/event_time.hpp"

namespace ttserve::serve {

/// The stroke and the durations are the only variables: each phase is flown from the end of the
/// last.
class SingleShooting final : public EventTimeProblem {
 public:
  SingleShooting(const World& world, const ServeOptions& options, const std::array<int, 3>& nodes)
      : EventTimeProblem(world, options, 0), nodes_(nodes) {
    has_sketch = nodes != sketch_nodes;
  }

  SingleShooting(const World& world, const ServeOptions& options)
      : SingleShooting(world, options, options.nodes) {}

  void start_at(const Guess& guess, nlp::Point& point) const override {
    set_stroke_and_durations(guess, point);
  }

  void evaluate(nlp::Point& point) const override { shoot(point, nodes_); }
  void sketch(nlp::Point& point) const override { shoot(point, sketch_nodes); }

 private:
  void shoot(nlp::Point& point, const std::array<int, 3>& nodes) const {
    const RowWriter write{.point = point, .rough = nodes == sketch_nodes};
    JetState state = hit(write);
    for (int phase = first_; phase < phase_count; ++phase) {
      fly_rk4(world().ball, state, duration(phase, point), nodes[phase]);
      meet_event(phase, state, write);
      if (phase == to_bounce) {
        rebound(state, write);
      }
    }
    count_durations(write);
  }

  std::array<int, 3> nodes_;
};

}  // namespace ttserve::serve
