#include "solvers/lesser_serves.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace ttserve {
namespace {

/// Ever easier versions of a plan's request: with a slower racket, or with a shorter flight.
std::vector<ServeRequest> easier_requests(const Plan& plan, const ServeRequest& request) {
  constexpr int levels = 8;
  constexpr double slowing = 0.9;
  constexpr double shortening_m = 0.1;
  std::vector<ServeRequest> requests{request};
  double speed_m_s = plan.serve.plan.stroke.velocity_m_s.cwiseAbs().maxCoeff();
  const Vec2 homeward = (plan.hit_point_m.head<2>() - plan.target.landing_m).normalized();
  for (int level = 1; level <= levels; ++level) {
    speed_m_s *= slowing;
    requests.emplace_back(request).max_racket_speed_m_s = speed_m_s;
    const Vec2 shorter_m = plan.target.landing_m + level * shortening_m * homeward;
    if (shorter_m.y() > 0) {
      requests.emplace_back(request).target.landing_m = shorter_m;
    }
  }
  return requests;
}

}  // namespace

std::vector<ServeResult> lesser_serves(PlanReferee& referee, const ServeRequest& request,
                                       const Plan& plan, const FindServes& find) {
  constexpr double same_stroke_m_s = 0.02;
  std::vector<ServeResult> serves{plan.serve};
  for (const ServeRequest& easier : easier_requests(plan, request)) {
    for (const ServePlan& serve : find(easier)) {
      const auto same = [&](const ServeResult& other) {
        return (other.plan.stroke.velocity_m_s - serve.stroke.velocity_m_s).norm() <
               same_stroke_m_s;
      };
      if (std::any_of(serves.begin(), serves.end(), same)) {
        continue;
      }
      ServeResult lesser = referee.judge_serve(plan, serve);
      lesser.plan.cost = lesser.outcome.cost;
      if (lesser.outcome.valid) {
        serves.push_back(std::move(lesser));
      }
    }
  }
  serves.erase(serves.begin());
  std::stable_sort(serves.begin(), serves.end(), [](const ServeResult& a, const ServeResult& b) {
    return a.outcome.cost < b.outcome.cost;
  });
  return serves;
}

std::string describe_loss(const ServeResult& best, const ServeResult& made,
                          const ArmResult& failed) {
  return fmt::format(
      "the arm cannot make the best serve ({}): racket {:.2f} m/s for {:.2f}, landing error {:.0f} "
      "mm for {:.0f}, spin error {:.1f} rps for {:.1f}",
      failed.outcome.reason, made.plan.stroke.velocity_m_s.norm(),
      best.plan.stroke.velocity_m_s.norm(), 1e3 * made.outcome.landing_error_m,
      1e3 * best.outcome.landing_error_m, made.outcome.spin_error_rps, best.outcome.spin_error_rps);
}

}  // namespace ttserve
