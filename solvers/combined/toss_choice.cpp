#include "solvers/combined/toss_choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "sim/input_error.hpp"

namespace ttserve::combined {
namespace {

/// The rules want a falling ball, and at the very apex its speed has no derivative by its fall.
constexpr double least_fall_m = 0.01;

}  // namespace

TossChoice only_toss(const Vec3& hit_point_m, double fall_m) {
  const double height_m = hit_point_m.z();
  return {hit_point_m.head<2>(), {height_m, height_m}, {fall_m, fall_m}, {-unbounded, unbounded}};
}

Surroundings cell_for_any_toss(const PlanSetup& setup, const Vec2& place_m) {
  const Vec3 launcher_m(place_m.x(), place_m.y(), setup.toss.launch_height_m);
  return {setup.world, setup.clearances, setup.arm.value_or(ArmOptions{}).margins, launcher_m,
          TossFlight(setup.world.ball, {launcher_m.z()}, launcher_m)};
}

double highest_free_apex_m(const PlanSetup& setup, const Vec2& launcher_m) {
  const Eigen::Array2d place_m = launcher_m;
  const double reach_m = setup.world.ball.radius_m + setup.clearances.ball_margin_m;
  double apex_m = unbounded;
  for (const Box& box : setup.clearances.obstacles) {
    if (box.stops_ball && box.min_m.z() > setup.toss.launch_height_m &&
        (place_m + reach_m > box.min_m.head<2>().array()).all() &&
        (place_m - reach_m < box.max_m.head<2>().array()).all()) {
      apex_m = std::min(apex_m, box.min_m.z() - reach_m);
    }
  }
  return apex_m;
}

namespace {

TossChoice tosses_in_ranges(const PlanSetup& setup) {
  const Vec3& hit_m = setup.serve.hit_point_m;
  const double fixed_apex_m =
      setup.toss.apex_m ? absent : TossFlight(setup.world.ball, setup.toss, hit_m).apex_height_m();
  if (!setup.toss.apex_m && !setup.serve.hit_height_m) {
    return only_toss(hit_m, fixed_apex_m - hit_m.z());
  }
  Bounds apex_m = setup.toss.apex_m.value_or(Bounds{fixed_apex_m, fixed_apex_m});
  Bounds height_m = setup.serve.hit_height_m.value_or(Bounds{hit_m.z(), hit_m.z()});
  const double launch_m = setup.toss.launch_height_m;
  const double lowest_legal_m = launch_m + (setup.serve.rules ? min_toss_rise_m : 0);
  height_m.lowest = std::max(height_m.lowest, setup.world.ball.radius_m);
  if (const double free_m = highest_free_apex_m(setup, hit_m.head<2>());
      free_m >= std::max({apex_m.lowest, lowest_legal_m, height_m.lowest + least_fall_m})) {
    apex_m.highest = std::min(apex_m.highest, free_m);
  }
  const double headroom_m = apex_m.highest - height_m.lowest;
  if (apex_m.highest < lowest_legal_m || !(headroom_m > 0) || height_m.highest < height_m.lowest) {
    throw InputError(
        fmt::format("no {}toss from {:g} m peaks at up to {:g} m and then falls to a hit between "
                    "{:g} and {:g} m; "
                    "change toss.apex_m or serve.hit_height_m",
                    setup.serve.rules ? "legal " : "", launch_m, apex_m.highest, height_m.lowest,
                    height_m.highest));
  }
  const double fall_m = std::min(least_fall_m, headroom_m);
  apex_m.lowest = std::max(apex_m.lowest, lowest_legal_m);
  height_m.highest = std::clamp(apex_m.highest - fall_m, height_m.lowest, height_m.highest);
  if (height_m.lowest == height_m.highest && apex_m.lowest == apex_m.highest) {
    return only_toss({hit_m.x(), hit_m.y(), height_m.lowest}, headroom_m);
  }
  return {hit_m.head<2>(), height_m, {fall_m, headroom_m}, apex_m};
}

}  // namespace

TossChoice toss_choice_of(const PlanSetup& setup) {
  TossChoice tosses = tosses_in_ranges(setup);
  const double lowest_m = tosses.hit_height_m.lowest;
  const TossFlight longest(setup.world.ball, {setup.toss.launch_height_m, tosses.fall_m.highest},
                           {0, 0, lowest_m});
  if (longest.launch_to_hit_s() < setup.toss.min_time_s) {
    throw InputError(
        fmt::format("toss.min_time_s is {:g} s, but the longest toss that the launcher may give "
                    "takes {:.3f} s; raise toss.apex_m",
                    setup.toss.min_time_s, longest.launch_to_hit_s()));
  }
  return tosses;
}

}  // namespace ttserve::combined
