#include <algorithm>
#include <numeric>

#include "solvers/serve/serve_problem.hpp"

namespace ttserve::serve {
namespace {

enum Phase : int { to_bounce, to_net, to_landing };
constexpr int phase_count = 3;

Phase first_phase(const ServeOptions& options) {
  return options.return_stroke ? to_net : to_bounce;
}

/// The phases' durations are variables, and an equality ties the end of each to its event. A return
/// has no first phase; its given flight time takes that equality's place.
class EventTimeProblem : public ServeProblem {
 protected:
  EventTimeProblem(const World& world, const ServeOptions& options, int lifted)
      : ServeProblem(world, options, first_lifted(options) + lifted, phase_count + lifted),
        first_(first_phase(options)) {
    constexpr double min_duration_s = 1e-3;
    const double max_duration_s =
        options.return_stroke ? options.return_stroke->flight_time_s : options.max_time_s;
    for (int phase = first_; phase < phase_count; ++phase) {
      lower[duration_variable(phase)] = std::min(min_duration_s, max_duration_s);
      upper[duration_variable(phase)] = max_duration_s;
      reach[duration_variable(phase)] = 0.3;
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
      write(row::equalities + phase, state.position_m.y());
      cross_net(state, write);
      return;
    }
    write(row::equalities + phase, state.position_m.z() - world().ball.radius_m);
    if (phase == to_bounce) {
      touch_own_half(state, write);
    } else {
      land(state, write);
    }
  }

  const int first_;
};

class SingleShooting final : public EventTimeProblem {
 public:
  SingleShooting(const World& world, const ServeOptions& options, const std::array<int, 3>& nodes)
      : EventTimeProblem(world, options, 0), nodes_(nodes) {
    has_sketch = nodes != sketch_nodes;
  }

  void start_at(const Guess& guess, nlp::Point& point) const override {
    set_stroke_and_durations(guess, point);
  }

  void evaluate(nlp::Point& point) const override { shoot(point, nodes_); }
  void sketch(nlp::Point& point) const override { shoot(point, sketch_nodes); }

 private:
  void shoot(nlp::Point& point, const std::array<int, 3>& nodes) const {
    const RowWriter write{point};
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

/// Lifts the position and velocity after every step, and the velocity and spin after every impact.
/// No row then depends on more variables than a jet has lanes.
class MultipleShooting final : public EventTimeProblem {
 public:
  MultipleShooting(const World& world, const ServeOptions& options)
      : EventTimeProblem(world, options, lifted_count(options)) {
    reach.tail(lifted_count(options)).setConstant(3);
  }

  void start_at(const Guess& guess, nlp::Point& point) const override {
    set_stroke_and_durations(guess, point);
    shoot(point, true);
  }

  void evaluate(nlp::Point& point) const override { shoot(point, false); }

 private:
  /// The first variable of each of a state's vectors.
  struct Node {
    int position = RowWriter::unused;
    int velocity = RowWriter::unused;
    int spin = RowWriter::unused;
  };

  /// One pass along the flight. With `fill`, it sets the lifted variables so as to leave no gaps.
  struct Pass {
    nlp::Point& point;
    bool fill;
    int next_variable;
    RowWriter::Variables lanes;
    Node node;
  };

  /// A lifted spin is the speed of the ball's surface, so that it is of the size of a velocity.
  [[nodiscard]] double spin_unit() const { return world().ball.radius_m; }

  static int lifted_count(const ServeOptions& options) {
    const int first = first_phase(options);
    const int impacts = first == to_bounce ? 2 : 1;
    return 6 * std::accumulate(options.nodes.begin() + first, options.nodes.end(), impacts);
  }

  void shoot(nlp::Point& point, bool fill) const {
    Pass pass{point, fill, first_lifted(options()), {}, {}};
    std::iota(pass.lanes.begin(), pass.lanes.end(), 0);
    count_durations(RowWriter{point});
    lift_impact(pass, hit(RowWriter{point}));
    for (int phase = first_; phase < phase_count; ++phase) {
      for (int step = 0; step < options().nodes[phase]; ++step) {
        lift_step(pass, phase);
      }
      end_at_node(pass, phase);
    }
  }

  /// Three variables from `first` on, in three lanes from `lane` on.
  static Vector3<Jet> read(Pass& pass, int first, int lane) {
    Vector3<Jet> vector;
    for (int axis = 0; axis < 3; ++axis) {
      vector[axis] = Jet::variable(pass.point.x[first + axis], lane + axis);
      pass.lanes[lane + axis] = first + axis;
    }
    return vector;
  }

  /// The row of the equality that ties a lifted variable to what comes before it.
  [[nodiscard]] int gap_row(int lifted_variable) const {
    return row::equalities + phase_count + lifted_variable - first_lifted(options());
  }

  /// Ties three new variables to a vector, and returns the first.
  int lift(Pass& pass, const Vector3<Jet>& vector) const {
    const RowWriter write{pass.point, &pass.lanes};
    for (int axis = 0; axis < 3; ++axis) {
      const int index = pass.next_variable++;
      if (pass.fill) {
        pass.point.x[index] = vector[axis].value;
      }
      write(gap_row(index), vector[axis] - pass.point.x[index]);
      pass.point.gradients(index, gap_row(index)) = -1;
    }
    return pass.next_variable - 3;
  }

  void lift_impact(Pass& pass, const JetState& after) const {
    pass.node.velocity = lift(pass, after.velocity_m_s);
    pass.node.spin = lift(pass, after.spin_rad_s * spin_unit());
  }

  /// The start's position only shifts the step, so it takes no lanes.
  void lift_step(Pass& pass, int phase) const {
    const Node from = pass.node;
    const bool from_hit = from.position == RowWriter::unused;
    const Vec3 position_m =
        from_hit ? request().ball.position_m : Vec3(pass.point.x.segment<3>(from.position));
    JetState state{position_m.cast<Jet>(), read(pass, from.velocity, 0),
                   read(pass, from.spin, 3) / spin_unit()};
    pass.lanes[6] = duration_variable(phase);
    pass.lanes[7] = RowWriter::unused;
    const Jet duration_s = Jet::variable(pass.point.x[pass.lanes[6]], 6);
    fly_rk4(world().ball, state, duration_s / options().nodes[phase], 1);
    pass.node.position = lift(pass, state.position_m);
    pass.node.velocity = lift(pass, state.velocity_m_s);
    for (int axis = 0; axis < 3 && !from_hit; ++axis) {
      pass.point.gradients(from.position + axis, gap_row(pass.node.position + axis)) = 1;
    }
  }

  /// An event's rows depend on position and velocity, or on velocity and spin, never on all three.
  /// So the spin takes the position's lanes for the impact, once the position's rows are written.
  void end_at_node(Pass& pass, int phase) const {
    const RowWriter write{pass.point, &pass.lanes};
    pass.lanes[6] = RowWriter::unused;
    JetState state{read(pass, pass.node.position, 3), read(pass, pass.node.velocity, 0)};
    meet_event(phase, state, write);
    if (phase == to_bounce) {
      state.spin_rad_s = read(pass, pass.node.spin, 3) / spin_unit();
      rebound(state, write);
      lift_impact(pass, state);
    }
  }
};

}  // namespace

std::unique_ptr<ServeProblem> make_single_shooting(const World& world, const ServeOptions& options,
                                                   const std::array<int, 3>& nodes) {
  return std::make_unique<SingleShooting>(world, options, nodes);
}

std::unique_ptr<ServeProblem> make_multiple_shooting(const World& world,
                                                     const ServeOptions& options) {
  return std::make_unique<MultipleShooting>(world, options);
}

}  // namespace ttserve::serve
