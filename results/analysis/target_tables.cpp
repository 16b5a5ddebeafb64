#include "results/analysis/target_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "results/case_choice.hpp"

namespace ttserve {
namespace {

using RowGroup = std::vector<std::size_t>;

/// For a ball that travels along +y.
std::string spin_direction(const Vec3& spin_rps) {
  Eigen::Index axis = 0;
  if (spin_rps.cwiseAbs().maxCoeff(&axis) == 0) {
    return "no spin";
  }
  if (axis == 1) {
    return "corkscrew";
  }
  if (axis == 0) {
    return spin_rps.x() < 0 ? "topspin" : "backspin";
  }
  return spin_rps.z() < 0 ? "sidespin -z" : "sidespin +z";
}

std::string spin_label(const Vec3& spin_rps) {
  const auto components = (spin_rps.array() != 0).count();
  if (components > 1 || spin_rps.y() != 0) {
    return fmt::format("({:g}, {:g}, {:g}) rps", spin_rps.x(), spin_rps.y(), spin_rps.z());
  }
  return spin_direction(spin_rps) +
         (components == 0 ? "" : fmt::format(" {:g} rps", spin_rps.norm()));
}

/// The rows of each spin, in the order of their first cases; none if there are too many spins.
std::vector<RowGroup> rows_by_spin(const std::vector<Target>& targets, std::size_t most) {
  std::map<std::array<double, 3>, std::size_t> places;
  std::vector<RowGroup> groups;
  for (std::size_t row = 0; row < targets.size(); ++row) {
    const Vec3& spin = targets[row].spin_rps;
    const std::size_t place =
        places.try_emplace({spin.x(), spin.y(), spin.z()}, places.size()).first->second;
    if (places.size() > most) {
      return {};
    }
    groups.resize(places.size());
    groups[place].push_back(row);
  }
  return groups;
}

/// A map for each spin if they are few, and else for each direction of spin.
std::vector<std::pair<std::string, RowGroup>> map_layers(const std::vector<Target>& targets) {
  constexpr std::size_t most_layers = 12;
  std::vector<std::pair<std::string, RowGroup>> layers;
  for (RowGroup& rows : rows_by_spin(targets, most_layers)) {
    const std::string label = spin_label(targets[rows.front()].spin_rps);
    layers.emplace_back(label, std::move(rows));
  }
  if (!layers.empty()) {
    return layers;
  }
  std::map<std::string, RowGroup> by_direction;
  for (std::size_t row = 0; row < targets.size(); ++row) {
    by_direction[spin_direction(targets[row].spin_rps)].push_back(row);
  }
  return {std::make_move_iterator(by_direction.begin()),
          std::make_move_iterator(by_direction.end())};
}

/// Cells along x or y: one for each line of a coarse grid, and else equal bins.
class MapAxis {
 public:
  MapAxis(const std::vector<Target>& targets, int axis, std::size_t layers) {
    constexpr std::size_t most_cells = 40;
    std::set<double> lines_m;
    double to_m = -unbounded;
    for (const Target& target : targets) {
      const double at_m = target.landing_m[axis];
      from_m_ = std::min(from_m_, at_m);
      to_m = std::max(to_m, at_m);
      if (lines_m.size() <= most_cells) {
        lines_m.insert(at_m);
      }
    }
    if (lines_m.size() > 1) {
      size_m_ = (to_m - from_m_) / static_cast<double>(lines_m.size() - 1);
    }
    const bool even = std::all_of(lines_m.begin(), lines_m.end(), [&](double at_m) {
      return std::abs(std::remainder(at_m - from_m_, size_m_)) < 1e-6;
    });
    if (even && lines_m.size() <= most_cells) {
      cells_ = lines_m.size();
      from_m_ -= size_m_ / 2;
    } else {
      constexpr double cases_per_cell = 2;
      const double fitting = std::sqrt(targets.size() / (cases_per_cell * layers));
      cells_ = std::clamp<std::size_t>(std::lround(fitting), 3, most_cells);
      size_m_ = (to_m - from_m_) / static_cast<double>(cells_);
    }
  }

  [[nodiscard]] std::size_t cell_of(double at_m) const {
    const double place = (at_m - from_m_) / size_m_;
    return place > 0 ? static_cast<std::size_t>(std::min<double>(place, cells_ - 1)) : 0;
  }
  [[nodiscard]] double centre_m(std::size_t cell) const { return from_m_ + (cell + 0.5) * size_m_; }
  [[nodiscard]] double size_m() const { return size_m_; }

 private:
  double from_m_ = unbounded;
  double size_m_ = 0.1;
  std::size_t cells_ = 1;
};

std::vector<double> of_rows(const std::vector<double>& values, const RowGroup& rows) {
  std::vector<double> chosen;
  chosen.reserve(rows.size());
  for (const std::size_t row : rows) {
    chosen.push_back(values[row]);
  }
  return chosen;
}

double median_of_rows(const std::vector<double>& values, const RowGroup& rows) {
  return percentile(of_rows(values, rows), 50);
}

/// What both tables tell of a group of cases.
class GroupFigures {
 public:
  explicit GroupFigures(const Run& run)
      : run_(run),
        stage_(run.stages().back()),
        valid_percent_(run.numbers(stage_ + "/valid", 100)),
        met_percent_(run.numbers(stage_ + "/met", 100)),
        landing_error_mm_(of_valid(stage_ + "/landing_error_m", milli)),
        spin_error_rps_(of_valid(stage_ + "/spin_error_rps")),
        racket_speed_m_s_(of_valid("serve/racket_velocity_m_s")) {}

  [[nodiscard]] std::vector<double> of_valid(const std::string& column, double factor = 1) const {
    return run_.numbers_where(stage_ + "/valid", column, factor);
  }

  void add_to(TextTable& table, const RowGroup& rows) const {
    table.count("cases", "Cases", rows.size())
        .percent("valid_percent", "V (%)", mean(of_rows(valid_percent_, rows)))
        .percent("met_percent", "Met (%)", mean(of_rows(met_percent_, rows)))
        .number("landing_error_mm", "Landing error (mm)", median_of_rows(landing_error_mm_, rows))
        .number("spin_error_rps", "Spin error (rps)", median_of_rows(spin_error_rps_, rows))
        .number("racket_speed_m_s", "Racket speed (m/s)", median_of_rows(racket_speed_m_s_, rows));
  }

 private:
  const Run& run_;
  std::string stage_;
  std::vector<double> valid_percent_;
  std::vector<double> met_percent_;
  std::vector<double> landing_error_mm_;
  std::vector<double> spin_error_rps_;
  std::vector<double> racket_speed_m_s_;
};

std::string commonest_reason(const Failures& failures, const RowGroup& rows) {
  std::map<int, std::size_t> counts;
  for (const std::size_t row : rows) {
    ++counts[failures.reason_of_row[row]];
  }
  counts.erase(Failures::none);
  const auto most =
      std::max_element(counts.begin(), counts.end(),
                       [](const auto& a, const auto& b) { return a.second < b.second; });
  return most == counts.end() ? "" : failures.reasons[most->first];
}

void add_map(TextTable& table, const Run& run) {
  const std::vector<Target> targets = placed_targets(*run.results, run.method);
  const std::vector<std::pair<std::string, RowGroup>> layers = map_layers(targets);
  const MapAxis x(targets, 0, layers.size());
  const MapAxis y(targets, 1, layers.size());
  const GroupFigures figures(run);
  const Failures failures(run, run.stages().back());
  const std::vector<double> probability = run.has("robustness")
                                              ? figures.of_valid("robustness/valid_probability")
                                              : std::vector<double>(run.size(), absent);
  const std::vector<double> peak_cm = figures.of_valid("serve/peak_m", 100);
  const std::vector<double> flight_time_s = figures.of_valid("serve/flight_time_s");
  for (const auto& [label, layer] : layers) {
    std::map<std::pair<std::size_t, std::size_t>, RowGroup> cells;
    for (const std::size_t row : layer) {
      const Vec2& at_m = targets[row].landing_m;
      cells[{x.cell_of(at_m.x()), y.cell_of(at_m.y())}].push_back(row);
    }
    for (const auto& [cell, rows] : cells) {
      table.row()
          .text("method", "Method", run.label)
          .text("spin", "Spin", label)
          .number("x_m", "x (m)", x.centre_m(cell.first))
          .number("y_m", "y (m)", y.centre_m(cell.second))
          .number("width_m", "Width (m)", x.size_m())
          .number("length_m", "Length (m)", y.size_m());
      figures.add_to(table, rows);
      table.number("valid_probability", "P(valid)", median_of_rows(probability, rows))
          .text("reason", "Commonest failure", commonest_reason(failures, rows))
          .number("peak_cm", "Peak (cm)", median_of_rows(peak_cm, rows))
          .number("flight_time_s", "Flight (s)", median_of_rows(flight_time_s, rows));
    }
  }
}

void add_spins(TextTable& table, const Run& run) {
  constexpr std::size_t most_spins = 500;
  const std::vector<Target> targets = run.results->targets();
  const std::vector<RowGroup> groups = rows_by_spin(targets, most_spins);
  if (groups.size() < 2 || (groups.size() == targets.size() && !varies_only_spin(run))) {
    return;
  }
  const GroupFigures figures(run);
  const std::vector<double> reached_rps = figures.of_valid(run.stages().back() + "/spin_rps");
  for (const RowGroup& rows : groups) {
    const Vec3& asked_rps = targets[rows.front()].spin_rps;
    table.row()
        .text("method", "Method", run.label)
        .text("direction", "Direction", spin_direction(asked_rps))
        .number("target_spin_rps", "Target spin (rps)", asked_rps.norm())
        .number("spin_rps", "Spin reached (rps)", median_of_rows(reached_rps, rows));
    figures.add_to(table, rows);
  }
}

}  // namespace

TextTable spin_table(std::span<const Run> runs) {
  TextTable table("spin", "Spin reached", "Medians of the valid cases.");
  for (const Run& run : runs) {
    add_spins(table, run);
  }
  return table;
}

TextTable map_table(std::span<const Run> runs) {
  TextTable table("map", "Map of the targets", "Medians of each cell's valid cases.");
  for (const Run& run : runs) {
    add_map(table, run);
  }
  return table;
}

bool varies_only_spin(const Run& run) {
  const std::vector<Target> targets = run.results->targets();
  return targets.size() > 1 && std::all_of(targets.begin(), targets.end(), [&](const Target& each) {
           return each.landing_m == targets.front().landing_m;
         });
}

}  // namespace ttserve
