#pragma once

#include <algorithm>
#include <vector>

#include "sim/ball/flight.hpp"

namespace ttserve {

/// The paper's ball, the measured one, and one for each listed effect alone: a test that loops
/// over these covers a new effect unasked.
inline std::vector<Ball> balls_in_every_air() {
  std::vector<Ball> balls{{}, {.magnus_kg = 5.7e-5, .magnus_saturation = 12.6}};
  Ball ball;
  for_each_air_effect(ball, [&](auto effect, double& strength) {
    strength = std::clamp(0.1, effect.key.lowest, effect.key.highest);
    balls.push_back(ball);
    strength = 0;
  });
  return balls;
}

}  // namespace ttserve
