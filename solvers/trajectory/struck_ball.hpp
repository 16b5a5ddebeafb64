#pragma once

#include <optional>

#include "sim/world.hpp"

namespace ttserve::trajectory {

/// Where a struck ball is, to about a millimetre, for as long as an arm might catch up with it:
/// until the net or its second bounce.
std::optional<Vec3> struck_ball_m(const World& world, BallState ball, double after_s);

/// No ball is faster on its way to the net. A bounce can turn its spin into speed.
double top_speed_m_s(const Ball& ball, const BallState& state);

}  // namespace ttserve::trajectory
