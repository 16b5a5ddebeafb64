#pragma once

#include <memory>

#include "optim/nlp/iteration_log.hpp"
#include "sim/robot/arm_model.hpp"
#include "task/arm_options.hpp"
#include "task/arm_plan.hpp"

namespace ttserve {

/// The paper's arm problem: from rest at home to the hit, within range, speed and torque limits.
/// One per thread. A returned plan lives in the planner, until its next call.
class SwingPlanner {
 public:
  /// Throws InputError on a bad option.
  SwingPlanner(const ArmModel& arm, const ArmOptions& options, IterationLog log = {});
  SwingPlanner(SwingPlanner&& other) noexcept;
  SwingPlanner& operator=(SwingPlanner&& other) noexcept;
  ~SwingPlanner();

  /// A cold start: the answer depends on the hit alone.
  const ArmPlan& plan(const Hit& hit);

  /// Solves for a changed hit from the last answer, and from nothing should that fail. With the
  /// Riccati solver it does not allocate.
  const ArmPlan& replan(const Hit& hit);

  /// Real-time iteration: exactly `steps` SQP steps from the last answer, each solved by the
  /// Riccati method. It counts as converged once the constraints hold. Does not allocate.
  const ArmPlan& iterate(const Hit& hit, int steps);

  /// Makes a plan of the same options the last answer, to `replan` or `iterate` from. Throws
  /// InputError on one of another size. Does not allocate.
  void start_from(const ArmPlan& plan);

  /// What `plan` starts from, unsolved, to give another solver the same start.
  const ArmPlan& first_guess(const Hit& hit);

  /// How long the last call waited for Ipopt's lock, which is no part of its solve time.
  [[nodiscard]] double waited_s() const;

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve
