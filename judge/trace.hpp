#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "judge/plan_referee.hpp"

// Toss, ball, racket and joints of a serve on one clock: that of its motion, on which a high toss
// leaves before 0. Without a motion the hit is at 0.

namespace ttserve {

inline constexpr std::array<std::string_view, 7> trace_events{
    "launch", "apex", "hit", "first_bounce", "net", "landing", "next_bounce"};

struct TraceColumn {
  std::string_view name;
  std::string_view unit;
  std::size_t width = 1;
  std::vector<double> values;  ///< A row per sample.
};

/// All that happens to the ball of a plan. It ends with the bounce after the landing.
struct TracedServe {
  /// The ball just after each of `trace_events`. One that does not happen is absent.
  std::array<PathPoint, trace_events.size()> events;
  Touch touch;
  std::int64_t first_tick = 0;  ///< The samples are at whole ticks of the rate.
  std::size_t samples = 0;

  [[nodiscard]] double end_s() const { return events.back().time_s; }
};

/// The serve's ball at ascending times. Before its launch it rests in the launcher.
std::vector<BallState> ball_of(const PlanSetup& setup, const TracedServe& serve,
                               std::span<const double> times_s);

/// Use one per thread.
class Tracer {
 public:
  /// The setup must outlive this. Throws InputError on a rate that is out of range.
  Tracer(const PlanSetup& setup, double rate_hz);

  /// Without rows. Only a setup with an arm has those of racket and joints.
  [[nodiscard]] std::vector<TraceColumn> columns() const;

  /// Throws InputError, with the reason, unless the plan is valid and its ball is struck.
  TracedServe play(const Plan& plan);

  /// Appends the serve's rows.
  void sample(const Plan& plan, const TracedServe& serve, std::span<TraceColumn> columns);

 private:
  const PlanSetup& setup_;
  double rate_hz_;
  PlanReferee referee_;
};

}  // namespace ttserve
