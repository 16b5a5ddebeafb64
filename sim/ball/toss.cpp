#include "sim/ball/toss.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "sim/ball/air/air_effects.hpp"
#include "sim/ball/vertical_flight.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// Asks the closed form where its assumption holds, and else the integrator.
template <class Question>
auto ask_vertical_flight(const Ball& ball, const Question& question) {
  return has_constant_drag_without_spin(ball) ? question(ExactVerticalFlight(ball))
                                              : question(SteppedVerticalFlight(ball));
}

}  // namespace

TossFlight::TossFlight(const Ball& ball, const Toss& toss, const Vec3& hit_point_m)
    : ball_(ball),
      hit_point_m_(hit_point_m),
      launch_height_m_(toss.launch_height_m),
      fall_m_(toss.fall_m) {
  ask_vertical_flight(ball, [&](const auto& flight) {
    if (toss.launch_speed_m_s) {
      const double speed_m_s = std::max(*toss.launch_speed_m_s, 0.0);
      fall_m_ = launch_height_m_ + flight.rise_from_m(speed_m_s) - hit_point_m.z();
    }
    if (!(fall_m_ >= 0)) {
      throw InputError(fmt::format("the toss peaks at {:.3f} m, below the hit point at {:.3f} m",
                                   apex_height_m(), hit_point_m.z()));
    }
    if (!(rise_m() >= 0)) {
      throw InputError(fmt::format("the toss starts at {:.3f} m, above its apex at {:.3f} m",
                                   launch_height_m_, apex_height_m()));
    }
    rise_s_ = flight.time_to_rise_s(rise_m());
    fall_s_ = flight.time_to_fall_s(fall_m_);
    launch_speed_m_s_ = flight.at(-rise_s_).climb_m_s;
  });
}

BallState TossFlight::at(double time_from_hit_s) const {
  BallState ball{hit_point_m_};
  if (time_from_hit_s < -launch_to_hit_s()) {
    ball.position_m.z() = launch_height_m_;
    return ball;
  }
  const VerticalState state = ask_vertical_flight(
      ball_, [&](const auto& flight) { return flight.at(fall_s_ + time_from_hit_s); });
  ball.velocity_m_s.z() += state.climb_m_s;
  if (time_from_hit_s != 0) {  // The hit point itself is free of rounding.
    ball.position_m.z() = apex_height_m() - state.drop_m;
  }
  return ball;
}

double apex_of_m(const Ball& ball, const BallState& tossed) {
  const double climb_m_s = tossed.velocity_m_s.z();
  return tossed.position_m.z() + ask_vertical_flight(ball, [&](const auto& flight) {
           return climb_m_s > 0 ? flight.rise_from_m(climb_m_s)
                                : flight.fall_to_reach_m(-climb_m_s);
         });
}

}  // namespace ttserve
