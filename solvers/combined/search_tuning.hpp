#pragma once

#include <cstddef>

#include "optim/nlp/solver.hpp"
#include "sim/world.hpp"

// How the search for a plan spends its time. Misses are in tolerances, and ranks in efforts.

namespace ttserve::combined {

struct BallSearchTuning {
  nlp::Tolerances tolerances{.violation = 1e-2, .optimality = 2e-3};
  int max_iterations = 30;
  double usable_violation = 0.1;  ///< The solve with the arm mends so much.
  double cost_scale = 0.0025;
  double fastest_racket_m_s = 9;
  /// A racket of this speed costs 1, as does a hit that is so far from the cell's usual height.
  double racket_speed_scale_m_s = 3;
  double height_scale_m = 0.3;
  // Two serves that differ by less than all of these lead to the same plan.
  double like_speed_m_s = 0.6;
  double like_normal = 0.2;
  double like_height_m = 0.05;
};

/// Poses are ranked by the logarithm of their effort, plus these.
struct StartTuning {
  double per_log_stretch = 0.3;
  double per_breach_m = 10;
  double deepest_breach_m = 0.1;  ///< A pose that is deeper in something is left out.
  std::size_t poses_per_serve = 3;
  Bounds first_stretch{1.5, 2.2};
  double time_to_spare = 1.15;
};

/// How many starts may have taken each step before no more are tried.
struct Patience {
  int screenings;
  int refinements;
};

struct SearchTuning {
  double weight = 10;          ///< Of the miss, at a start.
  double plain_weight = 0.03;  ///< The same for a start that hardly cares for the request.
  /// A serve of the ball alone that comes this near is taken without a look at other flights.
  double exact_miss = 0.2;
  /// Heavier weights may bring a start's miss down to this share.
  double promised_miss_share = 0.75;
  /// With the arm and on the fine grid, a lob is longer by about so much.
  double lob_growth = 1.3;
  /// A start is worth trying if it promises to lower the best rank by this, and a miss that is not
  /// met to that share.
  double worthwhile_gain = 8;
  double worthwhile_share = 0.9;
  double miss_per_later_pose = 0.5;  ///< In the order of the starts.
  double same_reach_share = 0.3;

  Patience to_improve{3, 2};   ///< On a plan that meets its request.
  Patience to_approach{5, 2};  ///< A request that no serve can meet.
  Patience to_meet{10, 4};
  int plain_starts = 3;  ///< Beyond those, where the clearances alone have kept a start from it.
  std::size_t most_alternatives = 8;
};

/// How a miss is priced, and how its weights follow from that.
struct MissTuning {
  /// The most effort that it is worth to come one tolerance nearer to a request that is not met.
  double price = 400;
  /// The same well inside the tolerances, and what is added as the fourth power of the miss.
  double price_inside = 10;
  double price_at_edge = 100;
  double edge = 0.95;  ///< From here on the full price holds.
  /// A miss that the first weights leave as small as this costs next to nothing to be rid of.
  double cheap_miss = 0.06;
  Bounds weights{10, 3000};
  /// The worst error decides how near a serve is. The others count this much.
  double other_errors_share = 0.2;
  double near_miss = 1.25;  ///< A miss up to this may yet be traded into its tolerances.
  double coarse_aim = 0.98;
  double fine_aim = 0.995;
};

struct GridTuning {
  int coarse_nodes = 10;  ///< To the hit, and from it.
  int most_merged_nodes = 4;
  int coarse_iterations = 60;
  nlp::Tolerances screening{.violation = 5e-2, .optimality = 1e-1};
  nlp::Tolerances coarse{.violation = 2e-4, .optimality = 2e-3};
  double fine_optimality = 1e-4;
};

inline constexpr BallSearchTuning ball_tuning;
inline constexpr StartTuning start_tuning;
inline constexpr SearchTuning search_tuning;
inline constexpr MissTuning miss_tuning;
inline constexpr GridTuning grid_tuning;

}  // namespace ttserve::combined
