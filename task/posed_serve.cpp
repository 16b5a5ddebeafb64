#include "task/posed_serve.hpp"

namespace ttserve::serve {

namespace {

/// A ball that bounces nearer to the net can rise through its face and still cross it high enough.
constexpr double min_bounce_to_net_m = 0.15;

}  // namespace

void PosedServe::pose(const ServeRequest& request) {
  request_ = request;
  net_widening_m_ = 0;
  const ServeMargins& margins = request.margins;
  net_distance_m_ = world_.ball.radius_m + std::max(options_.net_margin_m, margins.net_m);
  const Vec2 corner_m(world_.table.width_m / 2, world_.table.length_m / 2);
  const Vec2 first_m = margins.first_bounce_m.cwiseMax(options_.edge_margin_m);
  const Vec2 second_m = margins.landing_m.cwiseMax(options_.edge_margin_m);
  bounce_zone_ = {first_m - corner_m,
                  {corner_m.x() - first_m.x(), -std::max(first_m.y(), min_bounce_to_net_m)}};
  landing_zone_ = {{second_m.x() - corner_m.x(), second_m.y()}, corner_m - second_m};
  if (options_.rules == Game::doubles && !is_return()) {
    bounce_zone_.from_m.x() = first_m.x();
    landing_zone_.to_m.x() = -second_m.x();
  }
}

}  // namespace ttserve::serve
