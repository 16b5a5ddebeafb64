#include "results/request_text.hpp"

#include <fmt/format.h>

#include <cmath>

#include "task/goal.hpp"

namespace ttserve {

std::string request_in_figures(const Request& request) {
  const Vec2& at_m = request.landing_m;
  const Vec3& spin = request.spin_rps;
  return fmt::format("({:.10g}, {}) m with a spin of ({:.10g}, {:.10g}, {:.10g}) rps{}{}", at_m.x(),
                     std::isnan(at_m.y()) ? "free" : fmt::format("{:.10g}", at_m.y()), spin.x(),
                     spin.y(), spin.z(), request.goals.empty() ? "" : " and ",
                     goals_in_words(request.goals));
}

}  // namespace ttserve
