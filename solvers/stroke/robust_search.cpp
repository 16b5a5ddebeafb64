#include "solvers/stroke/robust_search.hpp"

#include <algorithm>
#include <cmath>

#include "judge/risk.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct RatedPlan {
  ServePlan plan;
  Risk risk;
};

/// The serve problem under a chance constraint. Each family of serves is planned again with margins
/// of some standard deviations, and that number is tuned until the risk is what was allowed.
class RobustSearch {
 public:
  RobustSearch(const NominalServe& serve, const RobustnessOptions& options, const IterationLog& log)
      : serve_(serve), options_(options), planner_(serve.world, serve.options, log) {}

  ServePlan run() {
    ServeRequest request = serve_.request;
    // No margin keeps the ball on the blade; a slower racket, which a timing error moves less, may.
    constexpr int max_slowdowns = 4;
    for (int slowdowns = 0; slowdowns <= max_slowdowns; ++slowdowns) {
      const double before = best_ ? best_->risk.valid_probability() : 0;
      search_families(request);
      if (!best_ || meets_target(*best_) || best_->risk.of_miss < allowed_risk() / 2 ||
          (slowdowns > 0 && best_->risk.valid_probability() <= before)) {
        break;
      }
      request.max_racket_speed_m_s = 0.85 * best_->plan.stroke.velocity_m_s.cwiseAbs().maxCoeff();
    }
    if (!best_) {
      return planner_.plan(serve_.request);  // For its reason.
    }
    best_->plan.iterations = iterations_;
    return best_->plan;
  }

 private:
  [[nodiscard]] double allowed_risk() const { return 1 - options_.target_probability; }

  [[nodiscard]] bool meets_target(const RatedPlan& rated) const {
    return rated.risk.valid_probability() >= options_.target_probability;
  }

  [[nodiscard]] bool beats_best(const RatedPlan& rated) const {
    if (!best_ || meets_target(rated) != meets_target(*best_)) {
      return !best_ || meets_target(rated);
    }
    if (meets_target(rated)) {
      return rated.plan.cost < best_->plan.cost;
    }
    // A sliver of probability is not worth any price.
    const double risk = 1 - rated.risk.valid_probability();
    const double best_risk = 1 - best_->risk.valid_probability();
    return risk < (rated.plan.cost < best_->plan.cost ? 1 : 0.95) * best_risk;
  }

  RatedPlan rate(const ServePlan& plan) {
    RatedPlan rated{plan, linear_risk(serve_, plan.stroke, options_.scatter)};
    if (beats_best(rated)) {
      best_ = rated;
    }
    return rated;
  }

  void search_families(const ServeRequest& request) {
    const std::vector<ServePlan> families = planner_.alternatives(request);
    for (const ServePlan& nominal : families) {
      iterations_ += nominal.iterations;
    }
    for (const ServePlan& nominal : families) {
      // Margins only add to the cost, and the families come cheapest first.
      if (best_ && meets_target(*best_) && nominal.cost >= best_->plan.cost) {
        break;
      }
      widen_margins(request, rate(nominal));
    }
  }

  /// What is left for the flight once the misses are paid for, but at least half.
  [[nodiscard]] double flight_allowance(const Risk& risk) const {
    return std::max(1 - options_.target_probability / (1 - risk.of_miss), allowed_risk() / 2);
  }

  void widen_margins(ServeRequest request, RatedPlan current) {
    constexpr int max_rounds = 10;
    constexpr double band = 0.1;  // Settles within this share below the allowance.
    if (current.risk.of_flight <= flight_allowance(current.risk)) {
      return;
    }
    const auto aim = [&] {
      return deviations_at_risk((1 - band / 2) * flight_allowance(current.risk));
    };
    double wanted = aim();
    double reached = 0;
    double too_many = unbounded;
    for (int round = 0; round < max_rounds; ++round) {
      const ServeMargins& unit = current.risk.deviations;
      request.margins = {wanted * unit.net_m, wanted * unit.first_bounce_m,
                         wanted * unit.landing_m};
      const ServePlan plan = planner_.replan(request, current.plan);
      iterations_ += plan.iterations;
      if (!plan.converged) {
        too_many = wanted;
      } else {
        current = rate(plan);
        reached = wanted;
        const double used = current.risk.of_flight / flight_allowance(current.risk);
        const bool outdone = used > 1 && meets_target(*best_) && plan.cost > best_->plan.cost;
        if (outdone || (used <= 1 && used >= 1 - band)) {
          return;
        }
        wanted += std::clamp(aim() - deviations_at_risk(current.risk.of_flight), -0.5, 1.0);
      }
      if (wanted >= too_many) {
        wanted = (reached + too_many) / 2;
        if (too_many - reached < 0.1) {
          return;
        }
      }
    }
  }

  const NominalServe& serve_;
  const RobustnessOptions& options_;
  ServePlanner planner_;
  std::optional<RatedPlan> best_;
  int iterations_ = 0;
};

}  // namespace

ServePlan plan_robustly(const NominalServe& serve, const RobustnessOptions& options,
                        const IterationLog& log) {
  if (!(options.target_probability > 0.5 && options.target_probability < 1)) {
    throw InputError("robustness.target_probability must be above 0.5 and below 1");
  }
  return RobustSearch(serve, options, log).run();
}

}  // namespace ttserve
