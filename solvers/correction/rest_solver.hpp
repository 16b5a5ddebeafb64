#pragma once

#include <chrono>
#include <string_view>
#include <vector>

#include "sim/contact.hpp"
#include "solvers/combined/combined_solver.hpp"
#include "solvers/correction/smoothed_hit.hpp"
#include "task/plan.hpp"

namespace ttserve {

/// The landing counts for more than the spin, and both for far more than the change of the motion.
inline constexpr combined::CombinedWeights correction_weights{
    .landing = 100, .spin = 5, .goals = 10, .sensitivity = 0, .lob_share = 0};

/// Finds the rest of a running motion that makes another stroke. It judges nothing. Only
/// construction allocates.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): each member needs those before it.
class RestSolver {
 public:
  /// A motion that meets the ball already, though not as it should.
  struct Start {
    Touch touch;
    JointState commanded;  ///< At the touch, like the next.
    JointState reached;
  };

  explicit RestSolver(const PlanSetup& setup);

  void move_launcher(const Vec3& place_m) { clearance_.move_launcher(place_m); }
  void stop_at(std::chrono::steady_clock::time_point deadline) { solver_.stop_at(deadline); }

  /// Lays out the rest of a motion, from now until its end, with the hit at another time. False if
  /// too little of it is left before that.
  bool lay_out(const Motion& running, double now_s, double touch_s);

  /// Changes the end of a copy of the running motion, if one is found that keeps every limit; if
  /// not, says why. `iterations` are those that may be spent, and then those that were.
  std::string_view solve(const Plan& plan, const Request& aim, const Start& start,
                         double outermost_share, int& iterations, Motion& motion);

  [[nodiscard]] const ArmModel& arm() const { return arm_; }

 private:
  double blade_radius_m_;
  ArmModel arm_;
  ClearanceModel clearance_;
  trajectory::EffortWeights effort_;
  combined::CombinedProblem problem_;
  trajectory::SmoothedHit smoothed_;
  trajectory::PathSolver solver_;
  std::vector<double> times_s_;
};

}  // namespace ttserve
