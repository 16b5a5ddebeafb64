#include <algorithm>
#include <cmath>

#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {
namespace {

/// The stroke takes five lanes; the time into a step takes this one while an event is located.
constexpr int event_lane = variable::durations;

/// The ball reaches an event when `sign` times its coordinate along `axis` falls to `level_m`.
struct Plane {
  int axis;
  double sign;
  double level_m;

  [[nodiscard]] Jet gap(const JetState& state) const {
    return state.position_m[axis] * sign - level_m;
  }
};

struct Moment {
  JetState state;
  Jet time_s;
};

/// Where in a step the cubic through its ends meets a plane, as a share of the step.
double crossing_share(const Moment& from, const Moment& to, const Plane& plane) {
  constexpr int newton_steps = 2;
  const auto rate = [&](const Moment& at) {
    return plane.sign * at.state.velocity_m_s[plane.axis].value *
           (to.time_s.value - from.time_s.value);
  };
  const double gap_m = plane.gap(from.state).value;
  const double change_m = plane.gap(to.state).value - gap_m;
  const double linear = rate(from);
  const double cubic = linear + rate(to) - 2 * change_m;
  const double square = change_m - linear - cubic;
  double share = -gap_m / change_m;
  for (int step = 0; step < newton_steps; ++step) {
    share -= (gap_m + share * (linear + share * (square + share * cubic))) /
             (linear + share * (2 * square + 3 * share * cubic));
  }
  // Just after a bounce the ball is on the plane already, and that is not the event.
  return share > 0 && share < 1 && linear < 0 ? share : 0.5;
}

/// The event between `from` and a moment at which it has passed, by Newton's method within that
/// bracket. The last correction is a jet, which gives the event's time its derivatives.
Moment locate(const Ball& ball, const Moment& from, const Moment& passed, const Plane& plane) {
  constexpr double min_step_s = 1e-7;
  constexpr double resolution_s = 1e-10;
  constexpr int max_iterations = 60;
  double early_s = 0;
  double late_s = passed.time_s.value - from.time_s.value;
  double step_s = late_s * crossing_share(from, passed, plane);
  Moment event = from;
  Jet correction_s;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const Jet step = Jet::variable(std::max(step_s, min_step_s), event_lane);
    event = {from.state, from.time_s + step};
    fly_rk4(ball, event.state, step, 1);
    const Jet gap_m = plane.gap(event.state);
    correction_s = gap_m / -gap_m.slopes[event_lane];
    if (std::abs(correction_s.value) < resolution_s || late_s < 2 * min_step_s) {
      break;
    }
    (gap_m.value > 0 ? early_s : late_s) = step_s;
    step_s += correction_s.value;
    if (!(early_s < step_s && step_s < late_s)) {
      step_s = (early_s + late_s) / 2;
    }
  }
  // Exactly -1 in its own lane, so that the lane is left exactly empty.
  correction_s -= Jet::variable(0, event_lane) * (1 + correction_s.slopes[event_lane]);
  const auto correct = [&](Jet& jet) { jet += correction_s * jet.slopes[event_lane]; };
  correct(event.time_s);
  for (int axis = 0; axis < 3; ++axis) {
    correct(event.state.position_m[axis]);
    correct(event.state.velocity_m_s[axis]);
  }
  return event;
}

/// The stroke is the only variable. The ball flies along a fixed grid of times, and each event is
/// located inside the step that passes it.
class FixedStep final : public ServeProblem {
 public:
  FixedStep(const World& world, const ServeOptions& options)
      : ServeProblem(world, options, variable::durations, options.return_stroke ? 1 : 0),
        horizon_s_(2 * (options.return_stroke ? options.return_stroke->flight_time_s
                                              : options.max_time_s)) {}

  void start_at(const Guess& guess, nlp::Point& point) const override {
    set_stroke(guess.stroke, point);
  }

  void evaluate(nlp::Point& point) const override { fly(point); }

 private:
  [[nodiscard]] Vec3 durations_at(const nlp::Point& point) const override {
    scratch_.x = point.x;
    const Vec3 times_s = fly(scratch_);
    return {times_s[0], times_s[1] - times_s[0], times_s[2] - times_s[1]};
  }

  /// Advances `node` along the grid to the last node before an event, and returns the event; or the
  /// horizon, if the event does not come.
  Moment fly_to(const Plane& plane, Moment& node) const {
    const double step_s = options().step_s;
    for (double index = std::floor(node.time_s.value / step_s + 1e-6) + 1;
         node.time_s.value < horizon_s_; ++index) {
      Moment next{node.state, index * step_s};
      fly_rk4(world().ball, next.state, next.time_s - node.time_s, 1);
      if (plane.gap(next.state).value <= 0) {
        return locate(world().ball, node, next, plane);
      }
      node = next;
    }
    return node;
  }

  /// Returns the times of the events.
  Vec3 fly(nlp::Point& point) const {
    const RowWriter write{point};
    const Plane table{2, 1, world().ball.radius_m};
    Moment node{hit(write), 0};
    if (!is_return()) {
      node = fly_to(table, node);
      touch_own_half(node.state, write);
      rebound(node.state, write);
    }
    const Moment start = node;
    // A ball that lands short flies on through the table, so that its clearance stays smooth.
    const Moment net = start.state.position_m.y().value < 0 ? fly_to({1, -1, 0}, node) : start;
    cross_net(net.state, write);
    if (!(net.time_s.value < horizon_s_)) {
      write(row::net_clearance, net.state.position_m.y() - 1.0);
    }
    if (table.gap(node.state).value <= 0) {
      node = start;
    }
    const Moment landing = fly_to(table, node);
    land(landing.state, write);
    count_time(landing.time_s, write);
    return {start.time_s.value, net.time_s.value, landing.time_s.value};
  }

  double horizon_s_;
  mutable nlp::Point scratch_{shape};
};

}  // namespace

std::unique_ptr<ServeProblem> make_fixed_step(const World& world, const ServeOptions& options) {
  return std::make_unique<FixedStep>(world, options);
}

}  // namespace ttserve::serve
