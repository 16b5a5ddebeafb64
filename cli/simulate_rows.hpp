#pragma once

#include <string>
#include <vector>

#include "sim/rules.hpp"
#include "solvers/fit/calibration.hpp"

namespace ttserve {

/// One state's rollout, as `simulate` prints it.
struct SimulatedState {
  std::string row;
  bool valid = false;
  Vec2 first_miss_m;  ///< Simulated less measured; absent where either is.
  Vec2 landing_miss_m;
};

/// `measured` adds the columns of the errors.
std::string simulated_header(bool measured);

SimulatedState simulate_state(const World& world, Game game, std::size_t index,
                              const ObservedServe& serve, bool measured);

inline constexpr const char* path_header =
    "state,time_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s\n";

std::string path_rows(const World& world, std::size_t index, const BallState& start, double step_s);

/// A line of statistics for people; empty if nothing was measured.
std::string miss_statistics(const std::string& name, const std::vector<Vec2>& misses_m);

}  // namespace ttserve
