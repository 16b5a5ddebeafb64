#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <span>

#include "scenarios/measurements/marker_joining.hpp"
#include "scenarios/measurements/measured_columns.hpp"
#include "scenarios/measurements/measurements.hpp"
#include "scenarios/measurements/tracker_export.hpp"
#include "scenarios/text/text_file.hpp"
#include "scenarios/text/units.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// The axes, the time and the flight's number. A tracker leaves gaps where it lost the ball.
std::vector<WantedColumn> flight_columns(const TrackerOptions& options) {
  const std::optional<double> per_m = units_per("_m", options.unit.empty() ? "m" : options.unit);
  if (!per_m) {
    throw InputError(fmt::format("the unit \"{}\" must be m, cm or mm", excerpt(options.unit)));
  }
  std::vector<WantedColumn> columns;
  for (const std::string axis : {"x", "y", "z"}) {
    columns.push_back({.name = axis + "_m",
                       .other_names = {options.marker + axis},
                       .may_have_gaps = true,
                       .any_unit = true,
                       .unstated_per_unit = *per_m});
  }
  columns.push_back({.name = "time_s",
                     .other_names = {"t_s", "time", "t", "timestamp", "timestamp_s"},
                     .any_unit = true});
  columns.push_back({.name = "flight", .required = false});
  return columns;
}

/// The one of the names that was asked for: in full, or else by a part that only it has.
std::size_t chosen_name(const std::vector<std::string>& names, const std::string& asked,
                        const std::string& option, const std::string& path) {
  std::vector<std::size_t> whole;
  std::vector<std::size_t> partly;
  for (std::size_t index = 0; index < names.size(); ++index) {
    if (folded(names[index]) == folded(asked)) {
      whole.push_back(index);
    }
    if (folded(names[index]).find(folded(asked)) != std::string::npos) {
      partly.push_back(index);
    }
  }
  if (whole.empty() && partly.size() != 1) {
    throw InputError(fmt::format(
        "{}: {}; choose with {} among {}", path,
        asked.empty() ? "it holds several tracks"
                      : fmt::format("\"{}\" does not name one of its columns", excerpt(asked)),
        option, listed(names)));
  }
  return whole.empty() ? partly.front() : whole.front();
}

/// Some trackers write zeros for a lost ball.
bool was_seen(const Vec3& position_m) { return position_m.allFinite() && !position_m.isZero(0); }

struct FlightTable {
  NumberTable table;
  Vec3 up = Vec3::UnitZ();
  double longest_gap_s = unbounded;  ///< Within one flight.
};

using ExportMarker = ExportSection::Marker;
using ExportClock = ExportSection::Clock;

/// Reads the markers of one table of an export.
struct MarkerReader {
  std::string_view text;
  const std::string& path;
  const ExportSection& section;
  const TrackerOptions& options;

  /// The markers must share their rows, which are then read once.
  [[nodiscard]] std::vector<MarkerColumn> read(std::span<const ExportMarker* const> markers,
                                               const ExportClock& clock) const {
    const std::vector<WantedColumn> wanted = flight_columns(options);
    TableHeader header = section.header;
    header.only = markers.front()->only;
    for (const ExportMarker* marker : markers) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        header.found.push_back({&wanted[axis], marker->cells[axis],
                                marker->per_m.value_or(wanted[axis].unstated_per_unit)});
      }
    }
    const double per_s = ticks_per_s(clock);
    if (clock.cell) {
      header.found.push_back({&wanted[3], *clock.cell, per_s});
      if (clock.with_nanoseconds) {
        header.found.push_back({&wanted[3], *clock.cell + 1, 1e9});
      }
    }
    const NumberTable table = read_rows(text.substr(0, section.end), header, path);
    std::vector<MarkerColumn> columns;
    for (const ExportMarker* marker : markers) {
      const auto axes = std::span(table.values).subspan(3 * columns.size());
      MarkerColumn& column = columns.emplace_back(MarkerColumn{marker->name});
      for (std::size_t row = 0; row < table.rows(); ++row) {
        double time_s = clock.cell ? 0 : static_cast<double>(row) / per_s;
        for (std::size_t part = 3 * markers.size(); part < table.values.size(); ++part) {
          time_s += table.values[part][row];
        }
        if (const Vec3 position_m(axes[0][row], axes[1][row], axes[2][row]); was_seen(position_m)) {
          column.points.push_back({table.lines[row], time_s, position_m});
        }
      }
    }
    return columns;
  }

  [[nodiscard]] double ticks_per_s(const ExportClock& clock) const {
    if (clock.per_s == 0 && options.rate_hz == 0) {
      throw InputError(path +
                       ": this export counts frames, but does not say how many there are in "
                       "a second; give that with --rate");
    }
    if (clock.per_s != 0 && options.rate_hz != 0) {
      throw InputError(path + ": this export states its own times, so --rate is not for it");
    }
    return clock.per_s == 0 ? options.rate_hz : clock.per_s;
  }

  /// A body that may be in any of some sets of columns, at the times of its own stamps or a clock.
  [[nodiscard]] std::vector<SeenPoint> body(const std::vector<const ExportMarker*>& markers,
                                            const ExportClock* clock) const {
    std::vector<SeenPoint> points;
    for (const ExportMarker* marker : markers) {
      const std::vector<MarkerColumn> one =
          read({&marker, 1}, clock != nullptr ? *clock : marker->stamp.value_or(section.clocks[0]));
      points.insert(points.end(), one[0].points.begin(), one[0].points.end());
    }
    std::ranges::stable_sort(points, {}, &SeenPoint::line);
    return points;
  }

  /// A message's stamp is the time of its measurement, if the sender set it.
  [[nodiscard]] std::vector<SeenPoint> timed_body(const std::vector<const ExportMarker*>& markers,
                                                  std::vector<std::string>& warnings) const {
    std::vector<std::string> names;
    std::ranges::transform(section.clocks, std::back_inserter(names), &ExportClock::name);
    std::string used = markers.front()->stamp.value_or(section.clocks[0]).name;
    if (!options.time_column.empty()) {
      const ExportClock& clock =
          section.clocks[chosen_name(names, options.time_column, "--time-column", path)];
      return body(markers, clock.name == used ? nullptr : &clock);
    }
    std::vector<SeenPoint> points = body(markers, nullptr);
    if (points.size() > 1 && points.front().time_s == points.back().time_s) {
      if (used == names[0]) {
        throw InputError(
            fmt::format("{}: its {} is the same in every row, so it has no times", path, used));
      }
      used = names[0];
      points = body(markers, section.clocks.data());
    }
    if (names.size() > 1) {
      warnings.push_back(fmt::format("the time is read from {}; --time-column chooses among {}",
                                     excerpt(used), listed(names)));
    }
    return points;
  }
};

/// Motive writes "Unlabeled 1000", and Vicon "*12".
bool is_unlabelled(const ExportMarker& marker) {
  const std::string name = folded(marker.name);
  return !marker.only && (name.empty() || marker.name.starts_with('*') ||
                          name.starts_with("unlabel") || name.starts_with("unidentified"));
}

/// What `--marker` may name: a body, or all the unlabelled markers of a table.
struct MarkerChoice {
  const ExportSection* section;
  std::vector<const ExportMarker*> markers;  ///< None for the latter.
};

MarkerChoice chosen_marker(const std::vector<ExportSection>& sections, const std::string& asked,
                           const std::string& path) {
  std::vector<std::string> names;
  std::vector<MarkerChoice> choices;
  const auto offer = [&](const ExportSection& section, const std::string& name) -> MarkerChoice& {
    const std::size_t index = std::ranges::find(names, name) - names.begin();
    if (index < names.size() && choices[index].section == &section) {
      return choices[index];
    }
    names.push_back(name);
    return choices.emplace_back(MarkerChoice{&section});
  };
  const auto is_asked_for = [&](const std::string& name) {
    return !folded(asked).empty() && folded(name).find(folded(asked)) != std::string::npos;
  };
  const std::string all_unlabelled = "Unlabeled";
  for (const ExportSection& section : sections) {
    const bool several = std::ranges::count_if(section.markers, is_unlabelled) > 1;
    // The name of the columns stands for a body that has them to itself.
    const bool by_field = std::ranges::none_of(section.markers, is_asked_for, &ExportMarker::name);
    for (const ExportMarker& marker : section.markers) {
      if (several && is_unlabelled(marker) &&
          (!is_asked_for(marker.name) || is_asked_for(all_unlabelled))) {
        offer(section, all_unlabelled);
      } else {
        const bool alone = section.markers.size() == 1 && by_field && is_asked_for(marker.field);
        offer(section, alone ? marker.field : marker.name).markers.push_back(&marker);
      }
    }
  }
  if (names.empty()) {
    const TableHeader& header = sections.back().header;
    throw InputError(
        fmt::format("{}, line {}: this export holds no positions, which are x, y and z in a unit "
                    "of length; it has {}",
                    path, header.line, listed({header.cells.begin(), header.cells.end()})));
  }
  return choices[chosen_name(names, asked, "--marker", path)];
}

FlightTable exported_table(std::string_view text, const std::string& path,
                           const std::vector<ExportSection>& sections,
                           const TrackerOptions& options, std::vector<std::string>& warnings) {
  const auto [section, chosen] = chosen_marker(sections, options.marker, path);
  const MarkerReader reader{text, path, *section, options};
  std::vector<const ExportMarker*> others;
  for (const ExportMarker& marker : section->markers) {
    if (is_unlabelled(marker) && std::ranges::find(chosen, &marker) == chosen.end()) {
      others.push_back(&marker);
    }
  }
  std::vector<SeenPoint> points;
  if (!chosen.empty()) {
    points = reader.timed_body(chosen, warnings);
  }
  if (!others.empty()) {
    std::vector<MarkerColumn> columns = reader.read(others, section->clocks[0]);
    if (!chosen.empty()) {
      columns.push_back({chosen.front()->name, std::move(points), true});
    }
    points = follow_ball(columns, path, warnings);
  }
  NumberTable table{path, {"x_m", "y_m", "z_m", "time_s"}, std::vector<std::vector<double>>(4)};
  for (const auto& [line, time_s, position_m] : points) {
    for (int axis = 0; axis < 3; ++axis) {
      table.values[axis].push_back(position_m[axis]);
    }
    table.values[3].push_back(time_s);
    table.lines.push_back(line);
  }
  if (points.empty()) {
    warnings.push_back(path + ": its marker is never seen");
  }
  return {std::move(table), section->up, longest_gap_in_flight_s};
}

FlightTable plain_table(std::string_view text, const std::string& path,
                        const TrackerOptions& options) {
  std::vector<WantedColumn> columns = flight_columns(options);
  if (options.rate_hz != 0) {
    columns[3] = {.name = options.time_column.empty() ? "frame" : options.time_column};
  } else if (!options.time_column.empty()) {
    // Its name may end in its unit, as "t_ms" does.
    const std::size_t end = options.time_column.find_last_of("_ ([");
    const bool with_unit =
        end != std::string::npos && units_per("_s", options.time_column.substr(end));
    const std::string stem = options.time_column.substr(0, with_unit ? end : std::string::npos);
    columns[3].name = stem + "_s";
    columns[3].other_names = {stem};
  }
  NumberTable table = read_rows(text, find_header(text, path, columns), path);
  table.names[3] = "time_s";
  // As seconds these would be three billion years.
  constexpr double least_epoch_ns = 1e17;
  std::vector<double>& times = table.values[3];
  const double ticks_per_s = times.front() > least_epoch_ns ? 1e9 : 1;
  for (double& time : times) {
    time /= options.rate_hz != 0 ? options.rate_hz : ticks_per_s;
  }
  return {std::move(table)};
}

std::vector<TrackedFlight> split_flights(const FlightTable& source) {
  constexpr double longest_flight_s = 5;
  const NumberTable& table = source.table;
  const std::vector<double>& times_s = table.column("time_s");
  std::vector<TrackedFlight> flights;
  const auto begin_flight = [&](std::string name) {
    flights.push_back({.name = std::move(name), .up = source.up});
  };
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double number = cell_of(table, "flight", row);
    if (row == 0 || (table.has("flight") && number != cell_of(table, "flight", row - 1))) {
      begin_flight(table.has("flight") ? fmt::format("flight {} of {}", number, table.origin)
                                       : table.origin);
    } else if (times_s[row] < times_s[row - 1]) {
      throw InputError(table.where(row) +
                       ": the time goes back; to keep several flights in one "
                       "file, number them in a column `flight`");
    }
    const Vec3 position_m(table.column("x_m")[row], table.column("y_m")[row],
                          table.column("z_m")[row]);
    const double since_s =
        flights.back().times_s.empty() ? absent : times_s[row] - flights.back().times_s.back();
    // A repeated time is a repeated frame.
    if (!was_seen(position_m) || since_s == 0) {
      continue;
    }
    if (since_s > source.longest_gap_s) {
      begin_flight("the flight from " + table.where(row));
    }
    TrackedFlight& flight = flights.back();
    flight.times_s.push_back(times_s[row]);
    flight.positions_m.push_back(position_m);
    if (times_s[row] - flight.times_s.front() > longest_flight_s) {
      throw InputError(fmt::format(
          "{}: the flight has lasted over {} s; the time must be in seconds, and a flight "
          "must end before the next hit",
          table.where(row), longest_flight_s));
    }
  }
  return flights;
}

}  // namespace

std::vector<TrackedFlight> read_flights(const std::string& path, const TrackerOptions& options,
                                        std::vector<std::string>& warnings) {
  if (!(options.rate_hz >= 0 && options.rate_hz < unbounded)) {
    throw InputError(fmt::format("--rate must be above 0, not {}", options.rate_hz));
  }
  const std::string text = decode_text(read_bytes(path, max_table_mib), path);
  const std::vector<ExportSection> sections = export_sections(text, path);
  const FlightTable source = sections.empty()
                                 ? plain_table(text, path, options)
                                 : exported_table(text, path, sections, options, warnings);
  try {
    check_metres(source.table, {"x_m", "y_m", "z_m"});
  } catch (const InputError& error) {
    throw InputError(std::string(error.what()) + ", or give it with --unit");
  }
  return split_flights(source);
}

std::vector<TrackedFlight> read_flights(const std::string& path) {
  std::vector<std::string> warnings;
  return read_flights(path, {}, warnings);
}

}  // namespace ttserve
