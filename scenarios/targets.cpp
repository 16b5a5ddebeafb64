#include "scenarios/targets.hpp"

#include <fmt/format.h>

#include <cmath>

#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

double grid_point_m(const GridAxis& axis, std::size_t index) {
  const double share =
      axis.count > 1 ? static_cast<double>(index) / static_cast<double>(axis.count - 1) : 0;
  return std::lerp(axis.from_m, axis.to_m, share);
}

}  // namespace

Targets Targets::listing(const std::vector<Request>& requests) {
  Targets targets{std::vector<Target>()};
  for (const Request& request : requests) {
    targets.add(request);
  }
  return targets;
}

void Targets::add(const Request& request) {
  if (!std::holds_alternative<std::vector<Target>>(source)) {
    *this = {std::vector<Target>()};
  }
  auto& list = std::get<std::vector<Target>>(source);
  if (!details.empty() || !request.goals.empty() || !request.name.empty()) {
    details.resize(list.size());
    details.push_back({request.goals, request.name});
  }
  list.push_back(request.target());
}

std::size_t Targets::size() const {
  if (const auto* grid = std::get_if<TargetGrid>(&source)) {
    return grid->x.count * grid->y.count * grid->spins_rps.size();
  }
  if (const auto* random = std::get_if<RandomTargets>(&source)) {
    return random->count;
  }
  if (const auto* file = std::get_if<TargetFile>(&source)) {
    return file->count;
  }
  return std::get<std::vector<Target>>(source).size();
}

Target Targets::at(std::size_t index) const {
  if (const auto* grid = std::get_if<TargetGrid>(&source)) {
    const std::size_t point = index / grid->spins_rps.size();
    return {{grid_point_m(grid->x, point / grid->y.count),
             grid_point_m(grid->y, point % grid->y.count)},
            grid->spins_rps[index % grid->spins_rps.size()]};
  }
  if (const auto* random = std::get_if<RandomTargets>(&source)) {
    Random draw(random->seed, index);
    const Vec2 landing_m{draw.uniform(random->x_m[0], random->x_m[1]),
                         draw.uniform(random->y_m[0], random->y_m[1])};
    const double rate_rps = draw.uniform(0, random->max_spin_rps);
    return {landing_m, rate_rps * draw.direction()};
  }
  if (const auto* file = std::get_if<TargetFile>(&source)) {
    throw InputError(fmt::format(
        "{}: it is gone, or no longer holds the scenario's {} targets; say where they are with "
        "--set targets.file=PATH",
        file->path, file->count));
  }
  return std::get<std::vector<Target>>(source).at(index);
}

Request Targets::request(std::size_t index) const {
  Request request = at(index);
  if (std::holds_alternative<std::vector<Target>>(source) && index < details.size()) {
    request.goals = details[index].goals;
    request.name = details[index].name;
  }
  return request;
}

void check_request(const Request& request, const std::string& where) {
  Target target = request.target();
  if (std::isnan(target.landing_m.y())) {
    if (std::isnan(request.goals.bound("length"))) {
      throw InputError(where + ": y_m is empty; it must be a number, unless a length is asked for");
    }
    target.landing_m.y() = 0;
  }
  check_target(target, where);
  check_goals(request.goals, where);
}

void check_target(const Target& target, const std::string& where) {
  const Vec2& at = target.landing_m;
  const Vec3& spin = target.spin_rps;
  if (!(at.array().abs() <= max_target_m).all()) {
    throw InputError(
        fmt::format("{}: the target ({}, {}) must lie within {} m of the table's centre{}", where,
                    at.x(), at.y(), max_target_m,
                    at.allFinite() ? "; the unit is metres, not centimetres or millimetres" : ""));
  }
  if (!(spin.array().abs() <= max_target_spin_rps).all()) {
    throw InputError(fmt::format(
        "{}: the spin ({}, {}, {}) must lie within {} rps{}", where, spin.x(), spin.y(), spin.z(),
        max_target_spin_rps, spin.allFinite() ? "; the unit is turns per second, not rpm" : ""));
  }
}

}  // namespace ttserve
