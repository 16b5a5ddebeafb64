#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "sim/ball/rules.hpp"
#include "sim/world.hpp"

namespace ttserve {

enum class SpinAt { first_bounce, racket };
/// The axes of a spin that is asked for or reported.
enum class SpinFrame {
  world,
  flight,  ///< y along the ball's horizontal velocity, z up, and x to the flight's right.
};
/// A place in the list of solvers/stroke/transcriptions.cpp, which may go on past these.
enum class Transcription { event_time_single, event_time_multiple, fixed_step_root };
enum class ServeSolver { sqp, slsqp };
enum class Search { local, global };

/// Where a local search starts.
enum class FirstGuess {
  paper,  ///< The racket faces +y and moves along it at 2 m/s, whatever the target.
  aimed,  ///< At the target, by a rough model of the flight.
};

enum class PlannerKind {
  two_stage,  ///< The paper's: first the stroke, then the arm's motion to it.
  joint,      ///< Stroke, motion, timing and toss in one optimisation.
};

/// How near to its target a serve must come to count as the one that was asked for.
struct RequestTolerance {
  double landing_m = 0.05;
  double spin_rps = 3;
  double spin_fraction = 0.1;  ///< Of the spin asked for. The larger of the two counts.

  [[nodiscard]] double spin_rps_for(const Vec3& asked_rps) const {
    return std::max(spin_rps, spin_fraction * asked_rps.norm());
  }
};

/// What a serve keeps to where its request is silent, as far as that costs the request little.
struct GoodForm {
  double max_height_m = 0.27;  ///< Of the ball's centre, between the bounces.
  double max_time_s = 0.72;    ///< From the hit to the landing.
  double max_apex_m = 0.8;     ///< Of the toss, above the table.
  double min_racket_speed_m_s = 1;
  /// A higher ball is given only to a request that has a goal for its height, or needs to be slow.
  double ceiling_m = 0.4;
};

/// When the joint planner gives up looking for a better plan than the best that it has checked.
struct SearchBudget {
  std::optional<int> iterations;
  std::optional<double> time_s;  ///< With this, the answer depends on the machine.
};

struct ServeWeights {
  double racket_speed = 0.1;  ///< Per (m/s)².
  double spin = 0.01;         ///< Per rps².
  double landing = 1000;      ///< Per m².
  double time = 0.1;          ///< Per s.
};

/// Turns the serve problem into the return of a ball that arrives at the hit point.
struct ReturnOptions {
  Vec3 ball_velocity_m_s{0, -4, 0};
  Vec3 ball_spin_rps = Vec3::Zero();
  double flight_time_s = 0.6;
};

struct ServeOptions {
  Vec3 hit_point_m{0.4, -1.5, 0.3};
  SpinAt spin_at = SpinAt::first_bounce;
  ServeWeights weights;
  double max_racket_speed_m_s = 3;  ///< Along each world axis.
  double net_margin_m = 0.01;
  double edge_margin_m = 0.02;
  double max_time_s = 2;
  std::optional<Game> rules;  ///< The game whose service rules are imposed.
  std::optional<ReturnOptions> return_stroke;

  Transcription transcription = Transcription::event_time_single;
  std::array<int, 3> nodes{4, 4, 4};  ///< RK4 steps to the bounce, the net and the landing.
  double step_s = 0.1;                ///< Of the fixed-step transcription.
  ServeSolver solver = ServeSolver::sqp;
  std::optional<Search> search;  ///< By default global with `sqp`, local with `slsqp`.

  /// Of the ball's centre above the table, after the first bounce or in a return's whole flight.
  std::optional<double> max_height_m;
  /// From the ball's surface down to the net's top, as it crosses.
  std::optional<double> max_net_clearance_m;
  RequestTolerance tolerance;
  PlannerKind planner = PlannerKind::two_stage;
  /// The lowest and highest hit above the table that the joint planner may choose.
  std::optional<Bounds> hit_height_m;
  /// The bounds of those constraints in task/constraints.cpp that have no field above, by
  /// their keys.
  std::map<std::string, double, std::less<>> other_limits;
  std::optional<FirstGuess> start;  ///< By default aimed with `sqp`, the paper's with `slsqp`.
  SpinFrame spin_frame = SpinFrame::world;
  std::optional<GoodForm> form;
  SearchBudget budget;
  int threads = 1;  ///< That one request of the joint planner may use. The answer is the same.
  /// The planners set this themselves: the problem has rows for goals and obstacles.
  bool goal_rows = false;

  [[nodiscard]] Search chosen_search() const {
    return search.value_or(solver == ServeSolver::sqp ? Search::global : Search::local);
  }
};

}  // namespace ttserve
