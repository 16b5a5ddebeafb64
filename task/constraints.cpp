#include <array>
#include <utility>

#include "task/constraint.hpp"
#include "task/constraints/bounces.hpp"
#include "task/constraints/max_height.hpp"
#include "task/constraints/max_net_clearance.hpp"
#include "task/constraints/max_time.hpp"
#include "task/constraints/net_clearance.hpp"
#include "task/constraints/stroke.hpp"

namespace ttserve::serve {
namespace constraints {
namespace {

/// Every constraint on a serve.
constexpr std::array listed{
    &approach,
    &forward_swing,
    &faces_table,
    &grip,
    &racket_speed<0, false>,
    &racket_speed<0, true>,
    &racket_speed<1, false>,
    &racket_speed<1, true>,
    &racket_speed<2, false>,
    &racket_speed<2, true>,
    &descends<FlightEvent::bounce>,
    &zone_edge<FlightEvent::bounce, 0, false>,
    &zone_edge<FlightEvent::bounce, 0, true>,
    &zone_edge<FlightEvent::bounce, 1, false>,
    &zone_edge<FlightEvent::bounce, 1, true>,
    &net_clearance,
    &descends<FlightEvent::landing>,
    &zone_edge<FlightEvent::landing, 0, false>,
    &zone_edge<FlightEvent::landing, 0, true>,
    &zone_edge<FlightEvent::landing, 1, false>,
    &zone_edge<FlightEvent::landing, 1, true>,
    &max_time,
    &max_height,
    &max_net_clearance,
};

}  // namespace
}  // namespace constraints

std::span<const Constraint* const> all_constraints() { return constraints::listed; }

std::optional<double> bound_of(const Constraint& constraint, const ServeOptions& options) {
  if (constraint.key && constraint.key->field != nullptr) {
    return options.*constraint.key->field;
  }
  const auto found = options.other_limits.find(constraint.name);
  return found != options.other_limits.end() ? std::optional(found->second) : std::nullopt;
}

void set_bound(const Constraint& constraint, std::optional<double> bound, ServeOptions& options) {
  if (constraint.key && constraint.key->field != nullptr) {
    options.*constraint.key->field = bound;
  } else if (bound) {
    options.other_limits[std::string(constraint.name)] = *bound;
  } else {
    options.other_limits.erase(std::string(constraint.name));
  }
}

}  // namespace ttserve::serve
