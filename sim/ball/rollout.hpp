#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "sim/world.hpp"

// Where a ball really goes: its flight by DOP853 at a tolerance of 1e-10, with each event located
// on the dense output. Times count from the start state. Any number of threads may call these.
//
//     const Rollout rollout = roll_serve(World{}, {position_m, velocity_m_s, spin_rad_s});
//     if (rollout.valid()) { use(spot_of(rollout.landing)); } else { say(describe(rollout.fault));
//     }

namespace ttserve {

/// The first thing that goes wrong with a ball.
enum class Fault {
  none,
  bad_state,               ///< Not finite, or too wild to integrate.
  under_table,             ///< Within the table's outline while below its level.
  no_bounce,               ///< It does not come down on the table's plane within 10 s.
  first_bounce_off_table,  ///< Its centre is outside the table's outline.
  first_bounce_past_net,
  touches_net,  ///< With any point of its surface. Around the posts is no fault.
  lands_short,  ///< On the server's half.
  lands_off_table,
};

/// The fault in a player's words, as static text. Empty for `Fault::none`.
std::string_view describe(Fault fault);

/// A contact with the table's plane, on the table or beside it. It takes no time.
struct Contact {
  double time_s = 0;
  BallState before;
  BallState after;
};

/// The x and y of a contact; absent (NaN) if there was none.
inline Vec2 spot_of(const std::optional<Contact>& contact) {
  return contact ? Vec2(contact->before.position_m.head<2>()) : Vec2::Constant(absent);
}

/// The ball at one time of its flight.
struct PathPoint {
  double time_s = 0;
  BallState state;
};

/// The events of one flight; those that did not happen are empty. The ball is followed past any
/// fault, as if the net gave way and the table's plane had no edges.
struct Rollout {
  Fault fault = Fault::bad_state;
  std::optional<Contact> first_bounce;    ///< A return has none.
  std::optional<PathPoint> net_crossing;  ///< Where the centre first passes y = 0.
  std::optional<Contact> landing;
  /// The least gap from the ball's surface to the net; negative where they overlap.
  double net_clearance_m = absent;

  /// Whether it bounced where it should and missed the net. sim/ball/rules.hpp judges what is
  /// legal.
  [[nodiscard]] bool valid() const { return fault == Fault::none; }
};

/// Follows a ball from the racket to its second contact with the table's plane. The first must be
/// on the server's half and the second on the receiver's. A bad state is a fault, not an exception.
Rollout roll_serve(const World& world, const BallState& start);

/// The same to its first contact, which must be on the far half (y > 0).
Rollout roll_return(const World& world, const BallState& start);

/// The flight for drawing: the start, every multiple of `step_s`, and the ball just after each
/// contact with the table's plane up to number `contacts`. It ends early if the ball does not come
/// down. Throws InputError unless `step_s` is above 0.
std::vector<PathPoint> sample_path(const World& world, const BallState& start, int contacts,
                                   double step_s);

/// The ball at each of the times, bouncing on the table's plane up to `contacts` times and falling
/// through it after that. States that cannot be reached are absent (NaN). Throws InputError unless
/// the times ascend from 0.
std::vector<BallState> bouncing_flight(const World& world, const BallState& start, int contacts,
                                       std::span<const double> times_s);

/// The same with no table, to about 1e-12 m: a yardstick for integrators.
std::vector<BallState> reference_flight(const Ball& ball, const BallState& start,
                                        std::span<const double> times_s);

}  // namespace ttserve
