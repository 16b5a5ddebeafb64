#pragma once

#include <string_view>
#include <vector>

#include "solvers/combined/combined_solver.hpp"
#include "solvers/stroke/serve_planner.hpp"
#include "solvers/swing/hit_poses.hpp"

namespace ttserve::combined {

/// First guesses of the joint problem, in batches, the likeliest first. Each batch takes one toss,
/// the best families of serves from it, and the easiest poses of the arm for each.
class CombinedStarts {
 public:
  /// The arm and the setup must outlive this.
  CombinedStarts(const ArmModel& arm, const PlanSetup& setup, const IterationLog& log);

  /// The model must outlive the batches.
  void set_up(const Request& request, const TossChoice& tosses, const ClearanceModel& clearance);

  [[nodiscard]] bool has_more() const { return next_ < batches_.size(); }
  void rewind() { next_ = 0; }
  /// In the variables of a posed problem. A thorough batch looks for poses everywhere, and every
  /// other one asks for no spin.
  std::vector<Candidate> next(CombinedProblem& problem, bool thorough);

  // Since the last `set_up`.
  std::string_view no_serve_reason;  ///< Empty once the ball alone has had a serve.
  int iterations = 0;
  double ball_time_s = 0;

 private:
  struct Batch {
    double hit_height_m = 0;
    double fall_m = 0;
    std::size_t families = 1;
    std::size_t poses = 1;

    bool operator==(const Batch&) const = default;
  };

  std::vector<ServePlan> serves_of(const Batch& batch, const Vec3& hit_point_m, bool thorough);

  const ArmModel& arm_;
  const PlanSetup& setup_;
  ServePlanner ball_;
  HitPoses poses_;
  std::vector<Box> obstacles_;
  ServeRequest request_;
  Vec2 place_m_ = Vec2::Zero();
  const ClearanceModel* clearance_ = nullptr;
  std::vector<Batch> batches_;
  std::size_t next_ = 0;
};

}  // namespace ttserve::combined
