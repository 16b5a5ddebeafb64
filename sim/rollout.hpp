#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "sim/world.hpp"

namespace ttserve {

/// The first thing that goes wrong with a ball.
enum class Fault {
  none,
  bad_state,  ///< Not finite, or too wild to integrate.
  under_table,
  no_bounce,
  first_bounce_off_table,
  first_bounce_past_net,
  touches_net,
  lands_short,
  lands_off_table,
};

/// Empty for `Fault::none`.
std::string_view describe(Fault fault);

/// A contact with the table's plane, on the table or beside it.
struct Contact {
  double time_s = 0;
  BallState before;
  BallState after;
};

/// Where on the plane; absent if there was no contact.
inline Vec2 spot_of(const std::optional<Contact>& contact) {
  return contact ? Vec2(contact->before.position_m.head<2>()) : Vec2::Constant(absent);
}

struct PathPoint {
  double time_s = 0;
  BallState state;
};

/// The ball is followed past any fault, as if the net gave way and the table's plane had no edges.
struct Rollout {
  Fault fault = Fault::bad_state;
  std::optional<Contact> first_bounce;    ///< A return has none.
  std::optional<PathPoint> net_crossing;  ///< Where the centre first passes y = 0.
  std::optional<Contact> landing;
  double net_clearance_m = absent;  ///< Least gap from the ball's surface to the net.

  [[nodiscard]] bool valid() const { return fault == Fault::none; }
};

/// Follows a ball with DOP853 to its second contact with the table's plane.
Rollout roll_serve(const World& world, const BallState& start);

/// Follows a ball with DOP853 to its first contact, which must be on the far half.
Rollout roll_return(const World& world, const BallState& start);

/// The flight up to contact number `contacts`, every `step_s` and just after each contact.
std::vector<PathPoint> sample_path(const World& world, const BallState& start, int contacts,
                                   double step_s);

/// The ball at ascending times from 0, bouncing on the table's plane up to `contacts` times and
/// falling through it after that. States that cannot be reached are absent.
std::vector<BallState> bouncing_flight(const World& world, const BallState& start, int contacts,
                                       std::span<const double> times_s);

/// The ball at ascending times from 0 with no table, to about 1e-12 m: a yardstick for integrators.
std::vector<BallState> reference_flight(const Ball& ball, const BallState& start,
                                        std::span<const double> times_s);

}  // namespace ttserve
