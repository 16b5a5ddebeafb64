#include "solvers/stroke/constraint_rows.hpp"

#include <algorithm>

#include "solvers/stroke/goal_rows.hpp"
#include "task/constraints/bounces.hpp"
#include "task/constraints/max_time.hpp"
#include "task/constraints/net_clearance.hpp"
#include "task/constraints/stroke.hpp"

namespace ttserve::serve {

namespace {

static_assert(not_imposed == nlp::switched_off);

struct FixedRow {
  const Constraint* constraint;
  int row;
};

constexpr std::array fixed_rows{
    FixedRow{&constraints::approach, row::approach},
    FixedRow{&constraints::forward_swing, row::forward_swing},
    FixedRow{&constraints::faces_table, row::faces_table},
    FixedRow{&constraints::grip, row::grip},
    FixedRow{&constraints::descends<FlightEvent::bounce>, row::bounce_descends},
    FixedRow{&constraints::zone_edge<FlightEvent::bounce, 0, false>, row::bounce_left},
    FixedRow{&constraints::zone_edge<FlightEvent::bounce, 0, true>, row::bounce_right},
    FixedRow{&constraints::zone_edge<FlightEvent::bounce, 1, false>, row::bounce_near},
    FixedRow{&constraints::zone_edge<FlightEvent::bounce, 1, true>, row::bounce_far},
    FixedRow{&constraints::net_clearance, row::net_clearance},
    FixedRow{&constraints::descends<FlightEvent::landing>, row::landing_descends},
    FixedRow{&constraints::zone_edge<FlightEvent::landing, 0, false>, row::landing_left},
    FixedRow{&constraints::zone_edge<FlightEvent::landing, 0, true>, row::landing_right},
    FixedRow{&constraints::zone_edge<FlightEvent::landing, 1, false>, row::landing_near},
    FixedRow{&constraints::zone_edge<FlightEvent::landing, 1, true>, row::landing_far},
    FixedRow{&constraints::max_time, row::max_time},
};

/// These are bounds on the variables, the lower and then the upper one of each axis.
constexpr std::array speed_bounds{
    &constraints::racket_speed<0, false>, &constraints::racket_speed<0, true>,
    &constraints::racket_speed<1, false>, &constraints::racket_speed<1, true>,
    &constraints::racket_speed<2, false>, &constraints::racket_speed<2, true>};

bool has_fixed_place(const Constraint* constraint) {
  const auto is_it = [constraint](const FixedRow& fixed) { return fixed.constraint == constraint; };
  return std::any_of(fixed_rows.begin(), fixed_rows.end(), is_it) ||
         std::find(speed_bounds.begin(), speed_bounds.end(), constraint) != speed_bounds.end();
}

/// The rows that every problem has are known when this is compiled, and cost no call each.
template <FlightEvent Event, std::size_t Index = 0>
void write_fixed_rows(const PosedServe& serve, const FlightSnapshot& at, const RowWriter& write) {
  if constexpr (Index < fixed_rows.size()) {
    constexpr FixedRow fixed = fixed_rows[Index];
    if constexpr (fixed.constraint->event == Event) {
      constexpr auto value = fixed.constraint->value;
      write(fixed.row, value(serve, at, absent));
    }
    write_fixed_rows<Event, Index + 1>(serve, at, write);
  }
}

}  // namespace

std::vector<AddedRow> rows_added_by(const ServeOptions& options) {
  std::vector<AddedRow> added;
  for (const Constraint* constraint : all_constraints()) {
    if (!has_fixed_place(constraint) && is_imposed(*constraint, options)) {
      added.push_back({constraint, row::equalities + static_cast<int>(added.size()),
                       bound_of(*constraint, options).value_or(absent)});
    }
  }
  return added;
}

std::vector<PlacedConstraint> placed_constraints(const ServeProblem& problem) {
  std::vector<PlacedConstraint> placed;
  placed.reserve(all_constraints().size());
  for (const auto& [constraint, row] : fixed_rows) {
    placed.push_back({constraint, row});
  }
  for (int axis = 0; axis < 3; ++axis) {
    const int speed = variable::velocity + axis;
    placed.push_back({speed_bounds[2 * axis], problem.shape.lower_bound(speed)});
    placed.push_back({speed_bounds[2 * axis + 1], problem.shape.upper_bound(speed)});
  }
  for (const auto& [constraint, row, bound] : problem.added_rows()) {
    placed.push_back({constraint, row, bound});
  }
  return placed;
}

template <FlightEvent Event>
[[gnu::flatten]] void write_constraints(const ServeProblem& problem, const FlightSnapshot& at,
                                        const RowWriter& write) {
  write_fixed_rows<Event>(problem, at, write);
  for (const auto& [constraint, row, bound] : problem.added_rows()) {
    if (constraint->event == Event) {
      write(row, constraint->value(problem, at, bound));
    }
  }
  if (Event != FlightEvent::bounce && Event != FlightEvent::peak && problem.options().goal_rows) {
    write_goal_rows(problem, Event, at, write);
  }
}

using WriteConstraints = void(const ServeProblem&, const FlightSnapshot&, const RowWriter&);
template WriteConstraints write_constraints<FlightEvent::hit>;
template WriteConstraints write_constraints<FlightEvent::bounce>;
template WriteConstraints write_constraints<FlightEvent::rebound>;
template WriteConstraints write_constraints<FlightEvent::peak>;
template WriteConstraints write_constraints<FlightEvent::net>;
template WriteConstraints write_constraints<FlightEvent::landing>;
template WriteConstraints write_constraints<FlightEvent::end>;

}  // namespace ttserve::serve
