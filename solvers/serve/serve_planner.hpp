#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "solvers/nlp/iteration_log.hpp"
#include "solvers/serve/serve_options.hpp"

namespace ttserve {

struct Target {
  Vec2 landing_m = Vec2::Zero();
  Vec3 spin_rps = Vec3::Zero();  ///< In the world frame: topspin along +y is negative about x.
};

/// Room to leave for errors of execution. Each binds where it is above that of the options.
struct ServeMargins {
  double net_m = 0;
  /// x: from the side lines, and the centre line in doubles. y: from the end line and the net.
  Vec2 first_bounce_m = Vec2::Zero();
  Vec2 landing_m = Vec2::Zero();
};

struct ServeRequest {
  BallState ball;  ///< Just before the hit; its position replaces the options' hit point.
  Target target;
  double max_racket_speed_m_s = unbounded;  ///< Binds where it is below that of the options.
  ServeMargins margins;
};

/// The optimiser's answer, by its own integrator. A rollout has yet to judge it.
struct ServePlan {
  Stroke stroke;
  bool converged = false;
  std::string_view reason;  ///< Why it did not converge; static text.
  int iterations = 0;
  double cost = absent;
  Vec2 landing_m = Vec2::Constant(absent);
  Vec3 event_times_s = Vec3::Constant(absent);  ///< First bounce, net and landing.
};

/// Finds strokes. One per thread; an answer depends on its arguments alone, never on earlier calls.
class ServePlanner {
 public:
  /// Throws InputError on a bad option.
  ServePlanner(const World& world, const ServeOptions& options, IterationLog log = {});
  ServePlanner(ServePlanner&& other) noexcept;
  ServePlanner& operator=(ServePlanner&& other) noexcept;
  ~ServePlanner();

  ServePlan plan(const ServeRequest& request);

  /// A warm start from the plan of a nearby request.
  ServePlan replan(const ServeRequest& request, const ServePlan& previous);

  /// The distinct local minima that the search finds, best first.
  std::vector<ServePlan> alternatives(const ServeRequest& request);

  /// The constraints that hold a plan back, in a player's words, the costliest first.
  std::vector<std::string> limits(const ServeRequest& request, const ServePlan& plan);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve
