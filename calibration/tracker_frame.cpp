#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <array>

#include "calibration/calibration.hpp"
#include "calibration/quantile.hpp"
#include "calibration/track.hpp"

// Finds which way is up in a tracker's frame, and where its table is.

namespace ttserve {
namespace {

/// A quarter or half turn that takes an axis to z: y up becomes (x, −z, y).
Mat3 turn_upright(const Vec3& up) {
  const Vec3 across = up.x() == 0 ? Vec3::UnitX() : Vec3::UnitY();
  Mat3 turn;
  turn << across.transpose(), up.cross(across).transpose(), up.transpose();
  return turn;
}

void turn_flight(const Mat3& turn, TrackedFlight& flight) {
  for (Vec3& position_m : flight.positions_m) {
    position_m = turn * position_m;
  }
}

std::string axis_name(const Vec3& axis) {
  Eigen::Index index = 0;
  axis.cwiseAbs().maxCoeff(&index);
  return fmt::format("{}{}", axis[index] < 0 ? "-" : "", "xyz"[index]);
}

/// The median acceleration less drag, in units of gravity: gravity and lift are what is left.
Vec3 typical_pull(const Ball& ball, const std::vector<TrackedFlight>& flights) {
  constexpr double stride_s = 0.035;  // Long against the noise, and short against a bounce.
  std::array<std::vector<double>, 3> pulls;
  for (const TrackedFlight& flight : flights) {
    const std::vector<double>& times_s = flight.times_s;
    const std::vector<Vec3>& positions_m = flight.positions_m;
    const auto next = [&](std::size_t from) -> std::size_t {
      return std::lower_bound(times_s.begin(), times_s.end(), times_s[from] + stride_s) -
             times_s.begin();
    };
    for (std::size_t first = 0; first < times_s.size(); ++first) {
      const std::size_t middle = next(first);
      const std::size_t last = middle < times_s.size() ? next(middle) : middle;
      if (last == times_s.size()) {
        break;
      }
      const Vec3 early_m_s =
          (positions_m[middle] - positions_m[first]) / (times_s[middle] - times_s[first]);
      const Vec3 late_m_s =
          (positions_m[last] - positions_m[middle]) / (times_s[last] - times_s[middle]);
      const Vec3 velocity_m_s = (early_m_s + late_m_s) / 2;
      const Vec3 pull_m_s2 = 2 * (late_m_s - early_m_s) / (times_s[last] - times_s[first]) +
                             ball.drag_kg_m / ball.mass_kg * velocity_m_s.norm() * velocity_m_s;
      for (int axis = 0; axis < 3; ++axis) {
        pulls[axis].push_back(pull_m_s2[axis] / ball.gravity_m_s2);
      }
    }
  }
  return {finite_quantile(pulls[0], 0.5), finite_quantile(pulls[1], 0.5),
          finite_quantile(pulls[2], 0.5)};
}

/// Turns flights that do not fall along −z, and says so in `notes`.
void turn_by_gravity(const Ball& ball, std::vector<TrackedFlight>& flights, Calibration& notes) {
  // Lift changes the pull, so only a small part of gravity counts as none.
  constexpr double hardly_any = 0.35;
  constexpr double clear = 0.5;
  const Vec3 pull = typical_pull(ball, flights);
  Eigen::Index axis = 0;
  if (!pull.allFinite() || -pull.z() > hardly_any || pull.cwiseAbs().maxCoeff(&axis) < clear) {
    return;
  }
  const Vec3 up = Vec3::Unit(axis) * (pull[axis] < 0 ? 1 : -1);
  for (TrackedFlight& flight : flights) {
    turn_flight(turn_upright(up), flight);
  }
  const Vec3& usual_up = flights.front().up;
  const std::string found =
      fmt::format("gravity says that {} is up in the data, not {}, and they are read so",
                  axis_name(turn_upright(usual_up).transpose() * up), axis_name(usual_up));
  if ((pull + up).norm() < clear) {
    notes.warnings.push_back(found);
  } else {
    notes.doubt(
        fmt::format("{}; but the ball falls at {:.1f} times gravity: check the units, and name the "
                    "axis with --up",
                    found, pull.norm()));
  }
}

/// Zero, unless most bounces are far from it. Where some are at zero, those a table's height below
/// are on the floor.
double rough_surface_z_m(const World& world, const std::vector<TrackedFlight>& flights) {
  constexpr double far_m = 0.1;
  std::vector<double> heights_m;
  for (const TrackedFlight& flight : flights) {
    const std::vector<double> valleys_m = Track::valley_heights_m(flight);
    heights_m.insert(heights_m.end(), valleys_m.begin(), valleys_m.end());
  }
  const double z_m = finite_quantile(heights_m, 0.5) - world.ball.radius_m;
  const bool on_floor =
      std::abs(z_m + world.table.height_m) < far_m &&
      std::ranges::any_of(heights_m, [](double height_m) { return std::abs(height_m) < far_m; });
  return std::abs(z_m) > far_m && !on_floor ? z_m : 0;
}

}  // namespace

Calibration fit_tracker_flights(const World& start, std::vector<TrackedFlight> flights,
                                const std::optional<Vec3>& up) {
  for (TrackedFlight& flight : flights) {
    turn_flight(turn_upright(up.value_or(flight.up)), flight);
  }
  Calibration notes;
  if (!up) {
    turn_by_gravity(start.ball, flights, notes);
  }
  Calibration result = fit_flights(start, flights, rough_surface_z_m(start, flights));
  result.warnings.insert(result.warnings.begin(), notes.warnings.begin(), notes.warnings.end());
  result.doubts.insert(result.doubts.begin(), notes.doubts.begin(), notes.doubts.end());
  return result;
}

}  // namespace ttserve
