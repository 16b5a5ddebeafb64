#pragma once

#include <algorithm>
#include <utility>

#include "task/serve_options.hpp"
#include "task/serve_plan.hpp"

namespace ttserve::serve {

/// Where the ball's centre may bounce.
struct Zone {
  Vec2 from_m = Vec2::Zero();
  Vec2 to_m = Vec2::Zero();
};

/// What is asked of one serve or return: the options and the request together.
class PosedServe {
 public:
  PosedServe(const World& world, ServeOptions options)
      : world_(world), options_(std::move(options)) {}

  void pose(const ServeRequest& request);

  /// Beyond what the options and the request ask for.
  void widen_net_margin(double by_m) { net_widening_m_ = by_m; }

  [[nodiscard]] const World& world() const { return world_; }
  [[nodiscard]] const ServeOptions& options() const { return options_; }
  [[nodiscard]] const ServeRequest& request() const { return request_; }
  [[nodiscard]] const Zone& bounce_zone() const { return bounce_zone_; }
  [[nodiscard]] const Zone& landing_zone() const { return landing_zone_; }
  [[nodiscard]] double max_racket_speed_m_s() const {
    return std::min(options_.max_racket_speed_m_s, request_.max_racket_speed_m_s);
  }
  /// From the ball's centre to the net's cord.
  [[nodiscard]] double net_distance_m() const { return net_distance_m_; }
  [[nodiscard]] double net_widening_m() const { return net_widening_m_; }
  [[nodiscard]] bool is_return() const { return options_.return_stroke.has_value(); }
  [[nodiscard]] bool spin_off_racket() const {
    return is_return() || options_.spin_at == SpinAt::racket;
  }

 private:
  World world_;
  ServeOptions options_;
  ServeRequest request_;
  Zone bounce_zone_;
  Zone landing_zone_;
  double net_distance_m_ = 0;
  double net_widening_m_ = 0;
};

}  // namespace ttserve::serve
