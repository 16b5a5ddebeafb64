#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "task/jet.hpp"
#include "task/posed_serve.hpp"

// A constraint on a serve is one object, which the optimiser, the validator and "Limited by" all
// read. They are defined in constraints/ and listed in constraints.cpp.

namespace ttserve::serve {

/// When a constraint looks at the ball.
enum class FlightEvent {
  hit,      ///< Leaving the racket.
  bounce,   ///< Arriving at the first bounce. A return has none.
  rebound,  ///< Leaving the first bounce; for a return, the racket.
  peak,     ///< At its highest after that.
  net,      ///< Crossing y = 0.
  landing,  ///< Arriving there.
  end,      ///< There is no ball to see, but the flight's time.
};

/// What there is to see at an event. What does not belong to the event is zero.
struct FlightSnapshot {
  static inline const JetState no_ball{};
  static inline const Jet no_time{};

  const JetState& ball = no_ball;
  const Vector3<Jet>& racket_normal = no_ball.position_m;        ///< At the hit.
  const Vector3<Jet>& racket_velocity_m_s = no_ball.position_m;  ///< At the hit.
  const Jet& flight_time_s = no_time;                            ///< At the end.
};

/// The key of a scenario's `serve` that gives a constraint its bound. Without one it is off.
struct BoundKey {
  Bounds range;
  std::string_view help;
  /// Optional. Without a field of its own, the bound is kept in `ServeOptions::other_limits`.
  std::optional<double> ServeOptions::*field = nullptr;
};

struct Constraint {
  std::string_view name;  ///< Also that of its key, if it has one.
  FlightEvent event;
  /// At least 0 where it holds, and smooth; or `not_imposed`. `bound` is its key's value.
  Jet (*value)(const PosedServe& serve, const FlightSnapshot& at, double bound);
  /// What it asks for, in a player's words.
  std::string (*words)(const PosedServe& serve, double bound);
  /// A relaxation small enough to be worth asking for, in the value's unit. That times its
  /// multiplier makes metres, speeds and angles comparable.
  double give;
  /// The validator rejects a stroke whose real flight has a value below minus this. A margin that
  /// is there to be used up has none.
  std::optional<double> tolerance;
  std::optional<BoundKey> key;
  /// It is room left for errors of execution, which a corrected motion must still have.
  bool is_margin = false;
};

inline constexpr double give_m = 0.01;
inline constexpr double give_m_s = 0.1;
/// How far inside a bound on the ball's place the optimiser aims. With this as its tolerance too,
/// the real flight of a valid serve keeps the bound itself.
inline constexpr double integration_room_m = 1e-3;

std::span<const Constraint* const> all_constraints();

/// Empty where the constraint has no key, or the options do not set it.
std::optional<double> bound_of(const Constraint& constraint, const ServeOptions& options);
void set_bound(const Constraint& constraint, std::optional<double> bound, ServeOptions& options);

/// Whether it is part of the problem that the options describe.
inline bool is_imposed(const Constraint& constraint, const ServeOptions& options) {
  return !constraint.key || bound_of(constraint, options);
}

}  // namespace ttserve::serve
