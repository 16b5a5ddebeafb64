#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "sim/input_error.hpp"
#include "task/goal.hpp"
#include "task/goals/flight_time.hpp"
#include "task/goals/height.hpp"
#include "task/goals/length.hpp"
#include "task/goals/net_gap.hpp"
#include "task/goals/speed.hpp"

namespace ttserve {
namespace {

/// Every goal. A new one goes at the end.
constexpr std::array listed_goals{
    &goals::min_time,   &goals::max_time,          &goals::min_speed, &goals::max_speed,
    &goals::max_height, &goals::max_net_clearance, &goals::length,
};
static_assert(listed_goals.size() <= Goals::capacity);

std::size_t place_of_goal(std::string_view name) {
  const auto* found = std::find(listed_goals.begin(), listed_goals.end(), goal_named(name));
  if (found == listed_goals.end()) {
    std::vector<std::string_view> names(listed_goals.size());
    std::transform(listed_goals.begin(), listed_goals.end(), names.begin(),
                   [](const Goal* goal) { return goal->name; });
    throw InputError(
        fmt::format("there is no goal '{}'; there are: {}", name, fmt::join(names, ", ")));
  }
  return found - listed_goals.begin();
}

double bound_of_word(const Goal& goal, std::string_view word) {
  const auto found = std::find(goal.words.begin(), goal.words.end(), word);
  if (word.empty()) {
    return absent;
  }
  if (found == goal.words.end()) {
    throw InputError(goal.words.empty()
                         ? fmt::format("{} is '{}', but must be a number", goal.name, word)
                         : fmt::format("{} is '{}', but must be one of: {}", goal.name, word,
                                       fmt::join(goal.words, ", ")));
  }
  return static_cast<double>(found - goal.words.begin());
}

}  // namespace

std::span<const Goal* const> all_goals() { return listed_goals; }

const Goal* goal_named(std::string_view name) {
  const auto* found = std::find_if(listed_goals.begin(), listed_goals.end(),
                                   [name](const Goal* goal) { return goal->name == name; });
  return found == listed_goals.end() ? nullptr : *found;
}

Goals::Goals(std::initializer_list<Entry> entries) : Goals() {
  for (const Entry& entry : entries) {
    set(entry.name, entry.value);
  }
}

void Goals::set(std::string_view name, const Value& value) {
  const std::size_t place = place_of_goal(name);
  const Goal& goal = *listed_goals[place];
  if (const auto* word = std::get_if<std::string_view>(&value)) {
    bounds_[place] = bound_of_word(goal, *word);
    return;
  }
  const double number = std::get<double>(value);
  if (!std::isnan(number) && !goal.words.empty()) {
    bound_of_word(goal, fmt::format("{}", number));
  }
  if (!std::isnan(number) && !goal.range.contains(number)) {
    throw InputError(fmt::format("{} is {}, but must be from {} to {} {}", name, number,
                                 goal.range.lowest, goal.range.highest, goal.unit));
  }
  bounds_[place] = number;
}

double Goals::bound(std::string_view name) const { return bounds_[place_of_goal(name)]; }

bool Goals::empty() const {
  return std::all_of(bounds_.begin(), bounds_.end(),
                     [](double bound) { return std::isnan(bound); });
}

double least_margin(const Goal& goal, const FlightFigures<double>& flight, const Table& table,
                    double bound) {
  const Goal::Margins margins =
      goal.margins({flight.speed_m_s, flight.peak_m, flight.net_clearance_m, flight.time_s,
                    flight.next_x_m, flight.next_y_m},
                   table, bound);
  double least = margins[0].value;
  for (int margin = 1; margin < goal.margin_count; ++margin) {
    least = std::min(least, margins[margin].value);
  }
  return least;
}

std::string goals_in_words(const Goals& goals) {
  std::vector<std::string> asked;
  for (std::size_t place = 0; place < listed_goals.size(); ++place) {
    if (!std::isnan(goals[place])) {
      asked.push_back(listed_goals[place]->asked(goals[place]));
    }
  }
  return fmt::format("{}", fmt::join(asked, ", "));
}

void check_goals(const Goals& goals, const std::string& where) {
  constexpr std::string_view least_prefix = "min_";
  for (const Goal* least : listed_goals) {
    if (!least->name.starts_with(least_prefix)) {
      continue;
    }
    const Goal* most = goal_named(fmt::format("max_{}", least->name.substr(least_prefix.size())));
    if (most != nullptr && goals.bound(least->name) > goals.bound(most->name)) {
      throw InputError(fmt::format("{}: {} is {}, above {}, which is {}", where, least->name,
                                   goals.bound(least->name), most->name, goals.bound(most->name)));
    }
  }
}

}  // namespace ttserve
