#include <numeric>

#include "solvers/stroke/event_time.hpp"

namespace ttserve::serve {
namespace {

/// Lifts the position and velocity after every step, and the velocity and spin after every impact.
/// No row then depends on more variables than a jet has lanes.
class MultipleShooting final : public EventTimeProblem {
 public:
  MultipleShooting(const World& world, const ServeOptions& options)
      : EventTimeProblem(world, options, lifted_count(options)) {
    constexpr double lifted_reach = 3;  // In m and m/s.
    reach.tail(shape.lifted).setConstant(lifted_reach);
    find_sparsity();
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
    return shape.first_equality() + phase_count + lifted_variable - first_lifted(options());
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

  /// A node has nine variables and a jet eight lanes. So an event's rows are written twice: with
  /// their derivatives by velocity and position, and then by velocity and spin.
  void end_at_node(Pass& pass, int phase) const {
    const RowWriter write{pass.point, &pass.lanes};
    const auto constant = [&](int first) -> Vector3<Jet> {
      return pass.point.x.segment<3>(first).cast<Jet>();
    };
    const Node& node = pass.node;
    pass.lanes[6] = RowWriter::unused;
    JetState state;
    for (const bool by_spin : {false, true}) {
      state = {by_spin ? constant(node.position) : read(pass, node.position, 3),
               read(pass, node.velocity, 0),
               (by_spin ? read(pass, node.spin, 3) : constant(node.spin)) / spin_unit()};
      meet_event(phase, state, write);
      if (phase == to_bounce) {
        rebound(state, write);
      }
    }
    if (phase == to_bounce) {
      lift_impact(pass, state);
    }
  }
};

}  // namespace

std::unique_ptr<ServeProblem> make_multiple_shooting(const World& world,
                                                     const ServeOptions& options) {
  return std::make_unique<MultipleShooting>(world, options);
}

}  // namespace ttserve::serve
