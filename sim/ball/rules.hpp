#pragma once

#include <string_view>

#include "sim/ball/rollout.hpp"
#include "sim/ball/toss.hpp"

namespace ttserve {

enum class Game { singles, doubles };

inline constexpr double min_toss_rise_m = 0.16;

/// Which part of ITTF law 2.6 a serve breaks first; empty when it is legal. A serve that is not
/// valid is not legal either.
std::string_view broken_rule(const World& world, const TossFlight& toss, const Rollout& rollout,
                             Game game);

/// The rules that toss and hit point decide alone: no stroke can mend these. The whole ball must
/// be behind the end line; heights are those of its centre.
std::string_view broken_toss_rule(const Table& table, const TossFlight& toss,
                                  double ball_radius_m = Ball{}.radius_m);

/// The same for a toss that is struck at any point of its flight.
std::string_view broken_toss_rule(const Table& table, const TossFlight& toss,
                                  const BallState& struck, double ball_radius_m);

/// Those of them that can be judged where the toss is not known.
std::string_view broken_hit_point_rule(const Table& table, const Vec3& hit_point_m,
                                       double ball_radius_m = Ball{}.radius_m);

/// The rules of the flight: a valid serve, and in doubles from right half to right half.
std::string_view broken_bounce_rule(const Rollout& rollout, Game game);

}  // namespace ttserve
