#pragma once

#include <fmt/format.h>

#include <array>

#include "sim/ball/flight.hpp"
#include "task/constraint.hpp"

namespace ttserve::serve::constraints {

/// Keeps a ball that rises through the table, or a racket that backs away, from being an answer.
inline constexpr double min_closing_speed_m_s = 0.05;
/// Far above the solvers' rounding, and far below what a racket could tell apart.
inline constexpr double speed_tolerance_m_s = 1e-3;

inline constexpr Constraint approach{
    .name = "approach",
    .event = FlightEvent::hit,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      return at.racket_normal.dot(at.racket_velocity_m_s) -
             at.racket_normal.dot(serve.request().ball.velocity_m_s) - min_closing_speed_m_s;
    },
    .words = [](const PosedServe&, double) -> std::string {
      return "the contact: the racket must move towards the ball";
    },
    .give = give_m_s};

/// For a ball at rest, `approach` says the same.
inline constexpr Constraint forward_swing{
    .name = "forward_swing",
    .event = FlightEvent::hit,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      return serve.request().ball.velocity_m_s.isZero(0)
                 ? not_imposed
                 : at.racket_normal.dot(at.racket_velocity_m_s);
    },
    .words = [](const PosedServe&, double) -> std::string {
      return "the stroke: the racket may not move backwards along its normal";
    },
    .give = give_m_s};

inline constexpr Constraint faces_table{
    .name = "faces_table",
    .event = FlightEvent::hit,
    .value = [](const PosedServe&, const FlightSnapshot& at, double) -> Jet {
      return at.racket_normal.y();
    },
    .words = [](const PosedServe&, double) -> std::string {
      return "the racket's angle: its face may not turn away from the table";
    },
    .give = 0.05};

inline constexpr Constraint grip{
    .name = "grip",
    .event = FlightEvent::hit,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      const std::optional<double>& most = serve.world().racket.grip;
      if (!most) {
        return not_imposed;
      }
      const Vector3<Jet> kick_m_s = at.ball.velocity_m_s - serve.request().ball.velocity_m_s;
      const Jet pressed_m_s = kick_m_s.dot(at.racket_normal);
      return *most * pressed_m_s - length<Jet>(kick_m_s - at.racket_normal * pressed_m_s);
    },
    .words = [](const PosedServe&, double) -> std::string {
      return "the rubber's grip: a thinner brush would slip on the ball";
    },
    .give = give_m_s,
    .tolerance = speed_tolerance_m_s};

inline constexpr std::array<std::array<std::string_view, 2>, 3> ways_along_axes{
    {{"to the left", "to the right"}, {"backwards", "forwards"}, {"downwards", "upwards"}}};

template <int Axis, bool Upper>
inline constexpr Constraint racket_speed{
    .name = "max_racket_speed_m_s",
    .event = FlightEvent::hit,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      return serve.max_racket_speed_m_s() - at.racket_velocity_m_s[Axis] * (Upper ? 1.0 : -1.0);
    },
    .words = [](const PosedServe& serve, double) -> std::string {
      return fmt::format("the racket's speed limit: {:.3g} m/s {}", serve.max_racket_speed_m_s(),
                         ways_along_axes[Axis][Upper ? 1 : 0]);
    },
    .give = give_m_s,
    .tolerance = speed_tolerance_m_s};

}  // namespace ttserve::serve::constraints
