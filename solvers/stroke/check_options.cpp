#include "solvers/stroke/check_options.hpp"

#include <fmt/format.h>

#include <cmath>
#include <string_view>

#include "sim/input_error.hpp"
#include "task/constraint.hpp"

namespace ttserve {
namespace {

void require_option(bool holds, std::string_view name, double value, std::string_view rule) {
  if (!holds) {
    throw InputError(fmt::format("{} is {}; it must be {}", name, value, rule));
  }
}

void require_positive_option(std::string_view name, double value) {
  require_option(value > 0 && std::isfinite(value), name, value, "finite and above 0");
}

void require_nonnegative_option(std::string_view name, double value) {
  require_option(value >= 0 && std::isfinite(value), name, value, "finite and at least 0");
}

void check_transcription(const ServeOptions& options) {
  // Multiple shooting keeps its gradients in one matrix, which grows as the square of the nodes.
  const bool lifted = options.transcription == Transcription::event_time_multiple;
  for (const int nodes : options.nodes) {
    require_option(nodes >= 1, "serve.nodes", nodes, "at least 1");
    require_option(!lifted || nodes <= 100, "serve.nodes", nodes, "at most 100 with et-ms");
  }
  require_positive_option("serve.step_s", options.step_s);
  require_option(options.step_s >= 1e-5, "serve.step_s", options.step_s, "at least 1e-05");
}

void check_bounds(const ServeOptions& options) {
  ServeOptions unclaimed = options;
  for (const serve::Constraint* listed : serve::all_constraints()) {
    const serve::Constraint& constraint = *listed;
    const std::optional<double> bound = serve::bound_of(constraint, options);
    if (constraint.key && bound) {
      const Bounds& range = constraint.key->range;
      require_option(range.contains(*bound), fmt::format("serve.{}", constraint.name), *bound,
                     fmt::format("from {} to {}", range.lowest, range.highest));
      serve::set_bound(constraint, std::nullopt, unclaimed);
    }
  }
  if (!unclaimed.other_limits.empty()) {
    throw InputError(fmt::format("other_limits has {}, which no constraint reads from there",
                                 unclaimed.other_limits.begin()->first));
  }
}

}  // namespace

void check_options(const ServeOptions& options) {
  require_nonnegative_option("serve.weights.racket_speed", options.weights.racket_speed);
  require_nonnegative_option("serve.weights.spin", options.weights.spin);
  require_nonnegative_option("serve.weights.landing", options.weights.landing);
  require_nonnegative_option("serve.weights.time", options.weights.time);
  require_option(options.max_racket_speed_m_s > 0, "serve.max_racket_speed_m_s",
                 options.max_racket_speed_m_s, "above 0");
  require_nonnegative_option("serve.net_margin_m", options.net_margin_m);
  require_nonnegative_option("serve.edge_margin_m", options.edge_margin_m);
  require_positive_option("serve.max_time_s", options.max_time_s);
  if (options.return_stroke) {
    require_positive_option("return.flight_time_s", options.return_stroke->flight_time_s);
  }
  check_bounds(options);
  check_transcription(options);
}

}  // namespace ttserve
