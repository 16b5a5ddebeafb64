#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "sim/world.hpp"

namespace ttserve {

/// The first thing that goes wrong with a ball.
enum class Fault {
  none,
  bad_state,  ///< Not finite, or below the surface.
  no_bounce,
  first_bounce_off_table,
  first_bounce_past_net,
  touches_net,
  lands_short,
  lands_off_table,
};

std::string_view describe(Fault fault);

/// A contact with the table's plane, on the table or beside it.
struct Contact {
  double time_s = 0;
  BallState before;
  BallState after;
};

struct Rollout {
  Fault fault = Fault::bad_state;
  std::optional<Contact> first_bounce;  ///< A return has none.
  std::optional<Contact> landing;
  double net_clearance_m = absent;  ///< Least gap from the ball's surface to the net.

  [[nodiscard]] bool valid() const { return fault == Fault::none; }
};

struct PathPoint {
  double time_s = 0;
  BallState state;
};

/// Follows a ball with DOP853 to its second contact with the table's plane.
Rollout roll_serve(const World& world, const BallState& start);

/// Follows a ball with DOP853 to its first contact, which must be on the far half.
Rollout roll_return(const World& world, const BallState& start);

/// The flight up to contact number `contacts`, every `step_s` and at each contact.
std::vector<PathPoint> sample_path(const World& world, const BallState& start, int contacts,
                                   double step_s);

}  // namespace ttserve
