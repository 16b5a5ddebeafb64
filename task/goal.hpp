#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>

#include "task/jet.hpp"
#include "task/request.hpp"

// A goal is one object, which the planners, the referee, the tables of targets, the results and the
// command line all read. They are defined in goals/ and listed in goals.cpp.

namespace ttserve {

/// What the goals look at in a serve's flight.
template <class Scalar>
struct FlightFigures {
  Scalar speed_m_s{absent};        ///< Off the racket.
  Scalar peak_m{absent};           ///< Of the ball's centre, between the two bounces.
  Scalar net_clearance_m{absent};  ///< The least gap from the ball's surface to the net.
  Scalar time_s{absent};           ///< From the hit to the landing.
  /// Where the ball next comes down to the table's plane after the landing.
  Scalar next_x_m{absent};
  Scalar next_y_m{absent};
};

struct Goal {
  static constexpr int most_margins = 3;
  using Margins = std::array<serve::Jet, most_margins>;

  std::string_view name;    ///< Of its column in a table of targets, and its argument in Python.
  std::string_view option;  ///< On the command line.
  std::string_view unit;
  std::string_view help;
  Bounds range;                             ///< Of its bound.
  std::span<const std::string_view> words;  ///< Where its bound is one of these and no number.

  /// The goal is met where the first `margin_count` of these are at least 0. They are smooth.
  Margins (*margins)(const FlightFigures<serve::Jet>& flight, const Table& table, double bound);
  int margin_count = 1;
  /// A shortfall that is as bad as a landing that is off by its tolerance.
  double scale;
  double room = scale / 50;           ///< How far inside the bound the planners aim.
  bool may_need_a_high_ball = false;  ///< With this goal, good form sets no ceiling.
  /// What it asks for, and what a flight does instead, in a player's words.
  std::string (*asked)(double bound);
  std::string (*given)(const FlightFigures<double>& flight, const Table& table);
};

std::span<const Goal* const> all_goals();

/// Null for a name that no goal has.
const Goal* goal_named(std::string_view name);

/// The least of a goal's margins.
double least_margin(const Goal& goal, const FlightFigures<double>& flight, const Table& table,
                    double bound);

/// Such as "a flight of at most 0.6 s, a short serve".
std::string goals_in_words(const Goals& goals);

/// Throws InputError, which begins with `where`, if a least and a most exclude each other.
void check_goals(const Goals& goals, const std::string& where);

}  // namespace ttserve
