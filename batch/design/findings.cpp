#include "batch/design/findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "results/analysis/reason_kinds.hpp"
#include "results/analysis/statistics.hpp"

namespace ttserve::design {

TextTable shares_table(const std::vector<GroupTrials>& groups, bool interrupted) {
  TextTable table(
      "shares", "Requests met",
      "The search has not seen those that are held out. Built off: with base and racket "
      "1 cm and 1° off and the launcher 1 cm, and the serves planned for that cell.");
  if (interrupted) {
    table.note += " The search was interrupted, so only some of the requests were tried.";
  }
  for (const GroupTrials& group : groups) {
    std::vector<double> off_percent;
    off_percent.reserve(group.built_off.size());
    for (const TriedCell& cell : group.built_off) {
      off_percent.push_back(cell.percent(&Trial::met));
    }
    table.row()
        .text("requests", "Requests", group.name)
        .count("count", "Count", group.after.trials.size())
        .percent("before_percent", "Before (%)", group.before.percent(&Trial::met))
        .percent("after_percent", "After (%)", group.after.percent(&Trial::met))
        .percent("built_off_percent", "Built off (mean, %)", mean(off_percent))
        .percent("worst_built_off_percent", "Built off (worst, %)", percentile(off_percent, 0))
        .percent("valid_percent", "Valid after (%)", group.after.percent(&Trial::valid));
  }
  return table;
}

TextTable changes_table(const Placement& before, const Placement& after) {
  TextTable table("cell", "The cell",
                  "The handle runs from the flange to the blade's middle, and bends away from the "
                  "flange's axis.");
  const auto add = [&](const char* part, int first, Eigen::Index count) {
    const auto figures = [&](const Placement& placement) {
      const std::vector<double> values(&placement.coeff(first), &placement.coeff(first) + count);
      return fmt::format("{:.4g}", fmt::join(values, ", "));
    };
    table.row()
        .text("part", "Part", part)
        .text("before", "Before", figures(before))
        .text("after", "After", figures(after));
  };
  add("base: x, y, z (m)", base_x, 3);
  add("base: yaw, roll, pitch (deg)", base_yaw, 3);
  add("launcher: x, y (m)", launcher_x, 2);
  add("handle: length (m)", handle_length, 1);
  add("handle: bend, twist (deg)", handle_bend, 2);
  add("home", first_home, after.size() - first_home);
  return table;
}

TextTable drilling_table(const PlanSetup& setup) {
  const Table& surface = setup.world.table;
  const Vec3 ahead = setup.robot.base_pose().linear().col(0);
  TextTable table(
      "drilling", "Where to drill",
      "From a plumb line at the table's corner on the server's left. The base's point is "
      "the origin of its root link, and the launcher's the centre of the resting ball.");
  if (ahead.head<2>().norm() > 0.1) {
    const double right_deg = std::atan2(ahead.x(), ahead.y()) / rad_per_deg;
    table.note += fmt::format(
        " Seen from above, the base's x axis points {:.0f}° to the {} of the way to the receiver.",
        std::abs(right_deg), right_deg < 0 ? "left" : "right");
  }
  const Vec3& hit_m = setup.serve.hit_point_m;
  for (const auto& [part, at_m] :
       {std::pair("base", setup.robot.base_m),
        std::pair("launcher", Vec3(hit_m.x(), hit_m.y(), setup.toss.launch_height_m))}) {
    const auto whole_mm = [](double length_m) { return std::round(1e3 * length_m) + 0.0; };
    table.row()
        .text("part", "Part", part)
        .count("right_mm", "To the right (mm)", whole_mm(at_m.x() + surface.width_m / 2))
        .count("behind_mm", "Behind the end line (mm)", whole_mm(-at_m.y() - surface.length_m / 2))
        .count("height_mm", "Above the floor (mm)", whole_mm(at_m.z() + surface.height_m));
  }
  return table;
}

TextTable limits_table(const std::vector<GroupTrials>& groups) {
  constexpr std::size_t costliest = 2;
  ReasonKinds kinds;
  std::map<int, int> counts;
  int unmet = 0;
  for (const GroupTrials& group : groups) {
    for (const Trial& trial : group.after.trials) {
      unmet += trial.met ? 0 : 1;
      for (std::size_t rank = 0; rank < std::min(trial.obstacles.size(), costliest); ++rank) {
        ++counts[kinds.place_of(trial.obstacles[rank])];
      }
      if (!trial.met && trial.obstacles.empty()) {
        ++counts[kinds.place_of("no single limit")];
      }
    }
  }
  std::vector<std::pair<int, int>> ranked(counts.begin(), counts.end());
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<int, int>::second);
  TextTable table("limits", "What limits the rest",
                  fmt::format("Requests not met: {}. Each counts for its two costliest limits. # "
                              "stands for a figure that varies.",
                              unmet));
  for (const auto& [limit, requests] : ranked) {
    table.row()
        .count("requests", "Requests", requests)
        .text("limit", "Limit", kinds.reasons()[limit]);
  }
  return table;
}

TextTable base_map_table(const std::vector<MapSpot>& spots) {
  TextTable table("map", "The share met by the base's place");
  for (const MapSpot& spot : spots) {
    table.row()
        .number("x_m", "x (m)", spot.base_m.x())
        .number("y_m", "y (m)", spot.base_m.y())
        .count("requests", "Requests", spot.cell.trials.size())
        .percent("met_percent", "Met (%)", spot.cell.percent(&Trial::met))
        .text("fault", "Why it cannot be built", spot.fault);
  }
  return table;
}

}  // namespace ttserve::design
