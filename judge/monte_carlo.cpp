#include "judge/monte_carlo.hpp"

#include <cmath>

#include "judge/disturbance.hpp"
#include "judge/ellipse.hpp"
#include "sim/input_error.hpp"
#include "sim/interruption.hpp"

namespace ttserve {
namespace {

/// The covariance of points in the plane, by Welford's update.
class RunningSpread {
 public:
  void add(const Vec2& point_m) {
    const Vec2 from_old_mean = point_m - mean_m_;
    mean_m_ += from_old_mean / ++count_;
    squares_m2_ += from_old_mean * (point_m - mean_m_).transpose();
  }

  void describe_ellipse(Robustness& robustness) const {
    if (count_ < 2) {
      return;
    }
    const Ellipse ellipse = ellipse_of(squares_m2_ / (count_ - 1));
    robustness.ellipse_axes_m = ellipse.axes_m;
    robustness.ellipse_angle_rad = ellipse.angle_rad;
  }

 private:
  double count_ = 0;
  Vec2 mean_m_ = Vec2::Zero();
  Eigen::Matrix2d squares_m2_ = Eigen::Matrix2d::Zero();
};

/// Each error is set to plus and minus one deviation in turn. That is exact where the landing is
/// linear in it, sees an effect that is purely quadratic too, and has no sampling noise to upset
/// the ranking.
void describe_sources(const NominalServe& serve, const Stroke& stroke, const Scatter& scatter,
                      Robustness& robustness) {
  const auto landing_m = [&](const Disturbance& disturbance) {
    return spot_of(disturb(serve, stroke, scatter, disturbance).rollout.landing);
  };
  const Vec2 planned_m = landing_m(Disturbance::Zero());
  for (std::size_t source = 0; source < error_sources.size(); ++source) {
    double variance_m2 = 0;
    for (int error = source_starts[source]; error < source_starts[source + 1]; ++error) {
      double squares_m2 = 0;
      int landed = 0;
      for (const double sign : {-1.0, 1.0}) {
        const Vec2 shift_m = landing_m(sign * Disturbance::Unit(error)) - planned_m;
        if (shift_m.allFinite()) {
          squares_m2 += shift_m.squaredNorm();
          ++landed;
        }
      }
      variance_m2 += landed > 0 ? squares_m2 / landed : absent;
    }
    robustness.spread_m[source] = std::sqrt(variance_m2);
  }
}

}  // namespace

Robustness assess_robustness(const NominalServe& serve, const Stroke& stroke,
                             const RobustnessOptions& options, std::uint64_t stream) {
  if (options.samples < 1) {
    throw InputError("robustness.samples must be at least 1");
  }
  Robustness robustness;
  if (!stroke.normal.allFinite() || !stroke.velocity_m_s.allFinite()) {
    return robustness;
  }
  // Random targets and the replanning trial draw from the streams of their own seeds, which may
  // equal this one. The offset keeps a case's errors independent of its target.
  constexpr std::uint64_t own_streams = 1ULL << 62U;
  Random random(options.seed, own_streams + stream);
  RunningSpread landings;
  int valid = 0;
  int missed = 0;
  for (int sample = 0; sample < options.samples; ++sample) {
    Interruption().check();
    const DisturbedServe real = disturb(serve, stroke, options.scatter, draw_disturbance(random));
    valid += real.valid ? 1 : 0;
    missed += real.on_blade ? 0 : 1;
    if (real.on_blade && real.rollout.landing) {
      landings.add(spot_of(real.rollout.landing));
    }
  }
  robustness.valid_probability = static_cast<double>(valid) / options.samples;
  robustness.miss_probability = static_cast<double>(missed) / options.samples;
  landings.describe_ellipse(robustness);
  describe_sources(serve, stroke, options.scatter, robustness);
  return robustness;
}

}  // namespace ttserve
