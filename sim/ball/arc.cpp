#include "sim/ball/arc.hpp"

#include "sim/ball/flight.hpp"

namespace ttserve {

Arc::Arc(const Ball& ball, const PathPoint& start, double floor_m, double last_time_s,
         double tolerance)
    : ball_(ball),
      floor_m_(floor_m),
      last_time_s_(last_time_s),
      stepper_(tolerance, tolerance),
      from_(start),
      to_(start) {
  // About what the tolerance allows at the speed of a serve, so that the first step is not wasted.
  constexpr double first_step_s = 0.08;
  Stepper::State state;
  state << start.state.position_m, start.state.velocity_m_s;
  stepper_.initialize(state, start.time_s, first_step_s);
  if (!state.allFinite() || !start.state.spin_rad_s.allFinite()) {
    end_ = End::diverged;
  }
}

bool Arc::advance() {
  if (end_ != End::not_yet || (piece_ == pieces_per_step && !step())) {
    return false;
  }
  from_ = to_;
  ++piece_;
  to_ = at(std::lerp(stepper_.previous_time(), stepper_.current_time(),
                     static_cast<double>(piece_) / pieces_per_step));
  stop_at_contact();
  return true;
}

bool Arc::step() {
  // A real ball needs tens. This bounds the work on a spin of a million turns per second.
  constexpr int max_steps = 5000;
  if (stepper_.current_time() > last_time_s_) {
    end_ = End::never_lands;
    return false;
  }
  try {
    stepper_.do_step([this](const Stepper::State& state, Stepper::State& rate, double /*time*/) {
      const Vec3 velocity_m_s = state.tail<3>();
      rate.head<3>() = velocity_m_s;
      rate.tail<3>() = flight_acceleration(ball_, velocity_m_s, from_.state.spin_rad_s);
    });
  } catch (const boost::numeric::odeint::step_adjustment_error&) {
    end_ = End::diverged;
  }
  if (++steps_ > max_steps) {
    end_ = End::diverged;
  }
  piece_ = 0;
  return end_ == End::not_yet;
}

void Arc::stop_at_contact() {
  const auto height = [this](const BallState& ball) { return ball.position_m.z() - floor_m_; };
  const auto climb = [](const BallState& ball) { return ball.velocity_m_s.z(); };
  PathPoint above = from_;
  PathPoint below = to_;
  // A low hop, or a dip that backspin lifts again, can lie wholly inside one piece.
  if (height(above.state) <= 0 && climb(above.state) > 0 && climb(below.state) < 0) {
    above = locate(climb, from_, to_);
  } else if (height(below.state) >= 0 && climb(above.state) < 0 && climb(below.state) > 0) {
    below = locate(climb, from_, to_);
  }
  if (height(above.state) >= 0 && height(below.state) < 0) {
    to_ = locate(height, above, below);
    to_.state.position_m.z() = floor_m_;
    end_ = End::contact;
  }
}

}  // namespace ttserve
