#include "hw/choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <sstream>

#include "results/case_choice.hpp"
#include "sim/input_error.hpp"
#include "solvers/planner.hpp"

namespace ttserve {
namespace {

constexpr std::size_t choice_rows_at_once = 65536;
constexpr double m_per_rps_asked = 0.01;
constexpr double m_per_rps_in_a_tie = 1e-6;
constexpr double farthest_apex_m = 0.5;

Plan replanned_for_apex(const Playlist& playlist, const ChosenServe& serve, const Vec3& apex_m) {
  const Vec3& planned_m = serve.plan.hit_point_m;
  const PlanSetup planned = playlist.setup_of(serve);
  const double apex_height_m =
      TossFlight(planned.world.ball, planned.toss, planned_m).apex_height_m();
  const Vec3 fall_m(0, 0, apex_height_m - planned_m.z());
  const double apart_m = (apex_m - fall_m - planned_m).norm();
  if (!(apart_m <= farthest_apex_m)) {
    throw InputError(fmt::format(
        "the apex is {:.3g} m from the planned one at ({:.3f}, {:.3f}, {:.3f}): give it in metres, "
        "from the centre of the table's surface",
        apart_m, planned_m.x(), planned_m.y(), apex_height_m));
  }
  PlanSetup setup = playlist.setup;
  setup.replan.reset();
  if (setup.serve.planner != PlannerKind::joint) {  // Which keeps each plan's fall by itself.
    setup.toss.fall_m = fall_m.z();
    setup.toss.launch_speed_m_s.reset();
  }
  Plan plan = Planner(std::move(setup)).replan(serve.plan, apex_m - fall_m);
  plan.apex_m = apex_m.z();
  return plan;
}

}  // namespace

std::vector<std::int64_t> parse_cases(const std::string& list, int repeats) {
  std::vector<std::int64_t> once;
  std::istringstream entries(list + ",");
  for (std::string entry; std::getline(entries >> std::ws, entry, ',');) {
    entry.erase(entry.find_last_not_of(' ') + 1);
    const char* end = entry.data() + entry.size();
    const auto result = std::from_chars(entry.data(), end, once.emplace_back());
    if (result.ec != std::errc() || result.ptr != end || once.back() < 0) {
      throw InputError(
          fmt::format("--case {}: expected a case's number from 0, or a list such as 3,7,7", list));
    }
  }
  if (once.size() * repeats > max_serves_in_playlist) {
    throw InputError(fmt::format("{} serves are too many for one replay: the most is {}",
                                 once.size() * repeats, max_serves_in_playlist));
  }
  std::vector<std::int64_t> cases;
  for (int round = 0; round < repeats; ++round) {
    cases.insert(cases.end(), once.begin(), once.end());
  }
  return cases;
}

std::optional<std::int64_t> nearest_case(const Results& results, const std::string& method,
                                         const Vec2& landing_m,
                                         const std::optional<Vec3>& spin_rps) {
  if (!results.has(method, "arm")) {
    return std::nullopt;
  }
  const double m_per_rps = spin_rps ? m_per_rps_asked : m_per_rps_in_a_tie;
  std::optional<std::int64_t> nearest;
  double least_m = unbounded;
  for (std::size_t first = 0; first < results.size(); first += choice_rows_at_once) {
    const h5::Rows rows{first, std::min(choice_rows_at_once, results.size() - first)};
    const std::vector<Target> targets = placed_targets(results, method, rows);
    const std::vector<double> valid = results.numbers(method, "arm/valid", rows);
    for (std::size_t row = 0; row < rows.count; ++row) {
      const double distance_m =
          (targets[row].landing_m - landing_m).norm() +
          m_per_rps * (targets[row].spin_rps - spin_rps.value_or(Vec3::Zero())).norm();
      if (valid[row] == 1 && distance_m < least_m) {
        least_m = distance_m;
        nearest = static_cast<std::int64_t>(results.case_index(first + row));
      }
    }
  }
  return nearest;
}

std::vector<ChosenServe> choose_serves(const Results& results, const std::string& method,
                                       const std::vector<std::int64_t>& cases) {
  std::map<std::size_t, Plan> plans;
  std::vector<ChosenServe> serves;
  for (const std::int64_t case_index : cases) {
    const std::size_t row = results.row_of(case_index);
    if (!plans.contains(row)) {
      plans[row] = plan_with_motion(results, method, row);
    }
    serves.push_back({results.case_index(row), plans[row]});
  }
  return serves;
}

void replan_for_apex(Playlist& playlist, const Vec3& apex_m) {
  if (playlist.setup.serve.return_stroke) {
    throw InputError("a return has no toss, and so no apex");
  }
  std::map<std::size_t, Plan> plans;
  for (ChosenServe& serve : playlist.serves) {
    if (!plans.contains(serve.case_index)) {
      plans[serve.case_index] = replanned_for_apex(playlist, serve, apex_m);
    }
    serve.plan = plans[serve.case_index];
  }
}

}  // namespace ttserve
