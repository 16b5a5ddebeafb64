#include "scenarios/measurements/tracker_export.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <set>

#include "scenarios/text/records.hpp"
#include "scenarios/text/units.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t longest_preamble = 200;  ///< In rows.

struct ExportRow {
  std::vector<std::string_view> cells;
  std::size_t start = 0;  ///< In bytes, like the end.
  std::size_t end = 0;
  std::size_t line = 0;

  [[nodiscard]] std::string_view at(std::size_t cell) const {
    return cell < cells.size() ? cells[cell] : std::string_view();
  }
  /// Without the empty cells at its end.
  [[nodiscard]] std::size_t width() const {
    return cells.rend() - std::find_if(cells.rbegin(), cells.rend(),
                                       [](std::string_view cell) { return !cell.empty(); });
  }
  [[nodiscard]] std::string word(std::size_t cell) const { return folded(at(cell)); }
  [[nodiscard]] std::size_t find(std::string_view folded_word) const {
    return std::find_if(cells.begin(), cells.end(),
                        [&](std::string_view cell) { return folded(cell) == folded_word; }) -
           cells.begin();
  }
  /// Whether three cells in a row read X, Y and Z after a prefix, and no W makes them a rotation.
  [[nodiscard]] bool has_axes(std::size_t cell, const std::string& prefix) const {
    return word(cell) == prefix + 'x' && word(cell + 1) == prefix + 'y' &&
           word(cell + 2) == prefix + 'z' && word(cell + 3) != prefix + 'w';
  }
};

/// Walks the rows that are not empty.
class ExportRows {
 public:
  ExportRows(std::string_view text, char separator) : text_(text), separator_(separator) {}

  std::optional<ExportRow> next() {
    while (position_ < text_.size()) {
      split_record(text_.substr(position_), separator_, record_);
      ExportRow row{record_.cells, position_, position_ + record_.size, line_};
      line_ += std::count(text_.begin() + row.start, text_.begin() + row.end, '\n');
      position_ = row.end;
      if (row.width() > 0) {
        ++count_;
        return row;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<ExportRow> peek() const { return ExportRows(*this).next(); }

  [[nodiscard]] bool in_preamble() const { return count_ <= longest_preamble; }

  [[nodiscard]] ExportSection section_under(const ExportRow& names) const {
    return {{separator_, names.line, names.end, names.cells}};
  }

  /// For rows that have no names above them.
  [[nodiscard]] ExportSection section_from(const ExportRow& first, std::size_t cells) const {
    return {{separator_, first.line, first.start, std::vector<std::string_view>(cells)}};
  }

 private:
  std::string_view text_;
  char separator_;
  Record record_;
  std::size_t position_ = 0;
  std::size_t line_ = 1;
  std::size_t count_ = 0;
};

std::array<std::size_t, 3> three_from(std::size_t cell) { return {cell, cell + 1, cell + 2}; }

double rate_in(std::string_view cell) {
  std::string rate(cell);
  std::replace(rate.begin(), rate.end(), ',', '.');
  const double rate_hz = parse_number(rate).value_or(0);
  return std::isfinite(rate_hz) && rate_hz > 0 ? rate_hz : 0;
}

/// A section is its title, its rate, the names, "Frame, Sub Frame, ...", and the units. Nexus
/// writes X, Y, Z for a marker, and Tracker TX, TY, TZ for an object.
ExportSection vicon_section(ExportRows& rows, const ExportRow& names, const ExportRow& axes,
                            double rate_hz) {
  ExportSection section = rows.section_under(axes);
  const ExportRow units = rows.next().value_or(axes);
  section.header.end = units.end;
  section.clocks = {{"Frame", 0, rate_hz}};
  std::string_view name;
  for (std::size_t cell = 2; cell < axes.cells.size(); ++cell) {
    name = names.at(cell).empty() ? name : names.at(cell);
    // Velocities, forces and joint angles have the same letters, but other units.
    const std::optional<double> per_m = units_per("_m", units.at(cell));
    if (per_m && (axes.has_axes(cell, "") || axes.has_axes(cell, "t"))) {
      section.markers.push_back({std::string(name), three_from(cell), per_m});
    }
  }
  return section;
}

std::vector<ExportSection> vicon_sections(ExportRows rows) {
  std::vector<ExportSection> sections;
  std::deque<ExportRow> above(3);  // Title, rate and names.
  for (auto row = rows.next(); row && (rows.in_preamble() || !sections.empty());
       row = rows.next()) {
    if (row->word(0) == "frame" && row->word(1) == "subframe") {
      if (const double rate_hz = rate_in(above[1].at(0)); rate_hz > 0) {
        if (!sections.empty()) {
          sections.back().end = std::max(above[0].start, sections.back().header.end);
        }
        sections.push_back(vicon_section(rows, above[2], *row, rate_hz));
      } else if (sections.empty() && row->find("time") == row->cells.size()) {
        // Without title and rate, the names may be beside "Frame" and the axes below it.
        ExportRows rest = rows;
        const bool axes_below = rest.peek().value_or(*row).at(0).empty();
        const ExportRow axes = axes_below ? rest.next().value_or(*row) : *row;
        if (ExportSection section = vicon_section(rest, axes_below ? *row : above[2], axes, 0);
            !section.markers.empty()) {
          return {section};
        }
      }
    }
    above.pop_front();
    above.push_back(std::move(*row));
  }
  return sections;
}

/// Between the settings and "Frame, Time, ..." are rows of types, names, IDs and quantities.
ExportSection motive_section(ExportRows& rows, const ExportRow& settings,
                             const std::string& origin) {
  std::vector<ExportRow> above;
  std::optional<ExportRow> axes = rows.next();
  for (; axes && axes->word(0) != "frame" && rows.in_preamble(); axes = rows.next()) {
    above.push_back(*axes);
  }
  if (!axes || axes->word(0) != "frame" || above.size() < 3) {
    throw InputError(origin +
                     ": this export of Motive lacks its rows of types, names and axes; export it "
                     "with its header");
  }
  ExportSection section = rows.section_under(*axes);
  section.up = Vec3::UnitY();
  const std::size_t time = std::min(axes->find("time"), axes->find("timeseconds"));
  const std::string_view unit = settings.at(settings.find("lengthunits") + 1);
  const std::optional<double> per_m = units_per("_m", unit);
  if (time == axes->cells.size() || (!unit.empty() && !per_m)) {
    throw InputError(
        origin +
        ": this export of Motive needs a column Time (Seconds), and lengths in m, cm or mm");
  }
  section.clocks = {{std::string(axes->at(time)), time, 1}};
  const ExportRow& types = above[0];
  const ExportRow& names = above[1];
  const auto is_position = [&](std::size_t cell) {
    return above.back().word(cell) == "position" && axes->has_axes(cell, "");
  };
  for (std::size_t cell = 0; cell < axes->cells.size(); ++cell) {
    if (!is_position(cell)) {
      continue;
    }
    std::string name(names.at(cell));
    // A body's marker is there twice: as it was seen, and as the body places it.
    if (types.word(cell).ends_with("marker") && types.word(cell) != "marker") {
      name += fmt::format(" ({})", types.at(cell));
    }
    section.markers.push_back({name, three_from(cell), per_m});
  }
  return section;
}

/// Qualisys Track Manager writes a row for each setting, perhaps the columns' names, and the frames
/// in millimetres. Without the names, each marker has three columns after any frame and time.
ExportSection qualisys_section(ExportRows& rows, const std::string& origin) {
  double rate_hz = 0;
  std::vector<std::string_view> names;
  std::optional<ExportRow> row = rows.next();
  const auto holds_frame = [&] {
    const std::string word = row->word(0);
    return word.find_first_not_of("0123456789") == std::string::npos || word == "null" ||
           word == "nan";
  };
  const auto holds_names = [&] { return row->word(0) == "frame" || row->at(0).ends_with(" X"); };
  for (; row && !holds_names() && !holds_frame(); row = rows.next()) {
    if (row->word(0) == "frequency") {
      rate_hz = rate_in(row->at(1));
    } else if (row->word(0) == "markernames") {
      names.assign(row->cells.begin() + 1, row->cells.begin() + row->width());
    }
  }
  if (!row) {
    throw InputError(origin + ": this export of Qualisys has no frames");
  }
  const bool named = holds_names();
  ExportSection section = named ? rows.section_under(*row) : rows.section_from(*row, row->width());
  const bool numbered = named ? row->word(0) == "frame" : row->width() == 2 + 3 * names.size();
  // The frames' numbers are exact, and their times are rounded.
  section.clocks = {{"Frame", numbered ? std::optional<std::size_t>(0) : std::nullopt, rate_hz}};
  constexpr double mm_per_m = 1000;
  if (named) {
    for (std::size_t cell = 0; cell < row->cells.size(); ++cell) {
      // A rigid body's name is only above its first column.
      const std::string_view name = row->at(cell).substr(0, row->at(cell).rfind(' '));
      if (row->has_axes(cell, folded(name)) ||
          (row->at(cell).ends_with(" X") && row->word(cell + 1) == "y" &&
           row->word(cell + 2) == "z")) {
        section.markers.push_back({std::string(name), three_from(cell), mm_per_m});
      }
    }
    return section;
  }
  if (!numbered && row->width() != 3 * names.size()) {
    throw InputError(
        fmt::format("{}, line {}: {} cells do not suit the {} MARKER_NAMES of this export of "
                    "Qualisys; export it "
                    "with \"Write column header\"",
                    origin, row->line, row->width(), names.size()));
  }
  for (std::size_t index = 0; index < names.size(); ++index) {
    section.markers.push_back(
        {std::string(names[index]), three_from((numbered ? 2 : 0) + 3 * index), mm_per_m});
  }
  return section;
}

/// On /tf one set of columns carries many bodies, and a row has a set for each transform of its
/// message, in any order. The text in `name_cell` tells whose they are. `stride` is from one set to
/// the next, or 0 where there is one.
void add_bodies(ExportRows rows, const ExportSection::Marker& first, std::size_t name_cell,
                std::size_t stride, ExportSection& section) {
  std::set<std::pair<std::size_t, std::string_view>> bodies;
  for (auto row = rows.next(); row; row = rows.next()) {
    // Files that were joined repeat their header.
    const bool is_message = parse_number(row->at(0)).has_value();
    for (std::size_t shift = 0; is_message && first.cells[2] + shift < row->width();
         shift += stride) {
      bodies.emplace(shift, row->at(name_cell + shift));
      if (stride == 0) {
        break;
      }
      // The header is that of the first message, and a later one may be longer.
      section.header.cells.resize(std::max(section.header.cells.size(), row->width()));
    }
  }
  for (const auto& [shift, name] : bodies) {
    ExportSection::Marker& body = section.markers.emplace_back(first);
    body.name = name.empty() ? first.field : name;
    body.cells = three_from(first.cells[0] + shift);
    body.only = {name_cell + shift, name};
    if (body.stamp && body.stamp->cell) {
      *body.stamp->cell += shift;
    }
  }
}

/// A column for each field of the message, after the time of its arrival. Times are nanoseconds.
ExportSection rostopic_section(const ExportRows& rows, const ExportRow& names) {
  constexpr double ns_per_s = 1e9;
  constexpr std::array<std::string_view, 7> no_positions{"linear", "angular", "velocity",   "accel",
                                                         "wrench", "scale",   "orientation"};
  const auto transform_cells = std::ranges::count_if(
      names.cells, [](std::string_view name) { return name.starts_with("field.transforms0."); });
  ExportSection section = rows.section_under(names);
  for (std::size_t cell = 0; cell < names.cells.size(); ++cell) {
    const std::string_view name = names.cells[cell];
    if (transform_cells > 0 && name.starts_with("field.transforms1.")) {
      break;
    }
    if (cell == 0 || name.ends_with("stamp")) {
      section.clocks.push_back({std::string(name), cell, ns_per_s});
    }
    const std::string field(name.substr(0, name.rfind('.')));
    if (name == field || !names.has_axes(cell, folded(field)) ||
        std::ranges::any_of(
            no_positions, [&](std::string_view word) { return field.find(word) < field.size(); })) {
      continue;
    }
    ExportSection::Marker marker{.name = field, .cells = three_from(cell), .field = field};
    if (section.clocks.size() > 1) {
      marker.stamp = section.clocks.back();
    }
    const std::size_t child =
        names.find(folded(field.substr(0, field.rfind(".transform.")) + ".child_frame_id"));
    if (child < names.cells.size()) {
      add_bodies(rows, marker, child, transform_cells, section);
    } else {
      section.markers.push_back(marker);
    }
  }
  return section;
}

/// `ros2 topic echo --csv` writes no names. A stamped message begins with its seconds, nanoseconds
/// and frame, and a transform or odometry then has a child frame. The position is next.
std::optional<ExportSection> ros2_section(ExportRows rows) {
  constexpr std::size_t transform_cells = 11;
  const auto is_count = [](std::string_view cell) {
    return !cell.empty() && cell.find_first_not_of("0123456789") == std::string_view::npos;
  };
  // The command prints its own notices among the messages.
  while (rows.in_preamble() && rows.peek().value_or(ExportRow{}).width() == 1) {
    rows.next();
  }
  const ExportRow first = rows.peek().value_or(ExportRow{});
  const std::size_t position = parse_number(first.at(3)) ? 3 : 4;
  if (!is_count(first.at(0)) || !is_count(first.at(1)) || first.at(1).size() > 9 ||
      parse_number(first.at(2)) || !parse_number(first.at(position)) ||
      !parse_number(first.at(position + 2))) {
    return std::nullopt;
  }
  ExportSection section = rows.section_from(first, first.width());
  section.clocks = {{"header.stamp", 0, 1, true}};
  const bool transforms =
      position == 4 && first.width() % transform_cells == 0 &&
      (first.width() == transform_cells || !parse_number(first.at(transform_cells + 2)));
  add_bodies(rows, {.cells = three_from(position), .field = "position", .stamp = section.clocks[0]},
             position - 1, transforms ? transform_cells : 0, section);
  return section;
}

}  // namespace

std::vector<ExportSection> export_sections(std::string_view text, const std::string& origin) {
  for (const char separator : {',', ';', '\t', '|'}) {
    if (std::vector<ExportSection> sections = vicon_sections({text, separator});
        !sections.empty()) {
      return sections;
    }
    ExportRows rows(text, separator);
    if (std::optional<ExportSection> section = ros2_section(rows)) {
      return {*section};
    }
    for (auto row = rows.next(); row && rows.in_preamble(); row = rows.next()) {
      if (row->word(0) == "formatversion") {
        return {motive_section(rows, *row, origin)};
      }
      if (row->word(0) == "noofframes" && row->width() > 1) {
        return {qualisys_section(rows, origin)};
      }
      if (row->word(0) == "time" && row->word(1).starts_with("field")) {
        return {rostopic_section(rows, *row)};
      }
    }
  }
  return {};
}

}  // namespace ttserve
