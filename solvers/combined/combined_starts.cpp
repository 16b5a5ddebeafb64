#include "solvers/combined/combined_starts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <span>

#include "solvers/combined/search_tuning.hpp"
#include "solvers/full_motion/first_guess.hpp"
#include "solvers/full_motion/ways.hpp"
#include "solvers/stroke/refusal.hpp"
#include "solvers/timed.hpp"

namespace ttserve::combined {
namespace {

// A high toss gives topspin and sidespin for nothing, and takes backspin away. The net parts the
// serves that rise off the racket from those that are driven down.
constexpr std::array<BallStart, 1> usual_start{{{{.rise_m_s = -1}, 0.4, 0.35}}};
constexpr std::array<BallStart, 4> other_flights{
    {{{.rise_m_s = -1}, 0.25, 0.85},
     {{.rise_m_s = 3}, 0.5, 0},
     {{.rise_m_s = -4.5}, 0.6, 0},
     {{.rise_m_s = -6.5, .branch = serve::Branch::rolling}, 0.6, 0}}};
constexpr std::array<BallStart, 4> other_heights{{{{.rise_m_s = -1}, 0.45, 0.35, true},
                                                  {{.rise_m_s = -1}, 0.7, 0.35, true},
                                                  {{.rise_m_s = 1.2}, 0.15, 0.6, true},
                                                  {{.rise_m_s = 1.2}, 0.95, 0.6, true}}};

std::span<const BallStart> starts_of(Round round) {
  if (round == Round::usual) {
    return usual_start;
  }
  return round == Round::other_flights ? std::span<const BallStart>(other_flights) : other_heights;
}

/// A variant of a pose differs only in its wrist, or in the face that strikes.
void put_variants_last(std::vector<Way>& ways) {
  constexpr int wrist = 3;
  constexpr double same_rad = 0.05;
  auto distinct_end = ways.begin();
  for (auto way = ways.begin(); way != ways.end(); ++way) {
    const auto has_same_arm = [&](const Way& other) {
      return (way->pose.q_rad - other.pose.q_rad)
                 .head(other.pose.q_rad.size() - wrist)
                 .cwiseAbs()
                 .maxCoeff() < same_rad;
    };
    if (std::none_of(ways.begin(), distinct_end, has_same_arm)) {
      std::rotate(distinct_end++, way, way + 1);
    }
  }
}

/// The poses that are the likeliest to do well, in that order. One that is a little too close to
/// something is kept, since the solver moves the hit too.
std::vector<Way> likeliest_ways(const ArmModel& arm, const ArmOptions& options,
                                const ClearanceModel& clearance, std::span<const HitPose> poses) {
  std::multimap<double, Way> ranked;
  for (const HitPose& pose : poses) {
    const ClearanceModel::Pose placed = clearance.pose(pose.q_rad, std::nullopt);
    double breach_m = 0;
    for (int pair = 0; pair < clearance.pairs(); ++pair) {
      breach_m = std::max(breach_m, -clearance.least_spare_m(pair, placed));
    }
    const double stretch = needed_stretch(arm, options, pose);
    if (breach_m <= start_tuning.deepest_breach_m) {
      ranked.emplace(std::log(pose.effort) + start_tuning.per_log_stretch * std::log(stretch) +
                         start_tuning.per_breach_m * breach_m,
                     Way{stretch, pose});
    }
  }
  std::vector<Way> ways;
  ways.reserve(ranked.size());
  for (const auto& [rank, way] : ranked) {
    ways.push_back(way);
  }
  put_variants_last(ways);
  ways.resize(std::min(ways.size(), start_tuning.poses_per_serve));
  return ways;
}

}  // namespace

CombinedStarts::CombinedStarts(const ArmModel& arm, const PlanSetup& setup, const IterationLog& log)
    : arm_(arm),
      setup_(setup),
      ball_(setup, log),
      poses_(arm, {cubic_effort(setup.arm->duration_s, setup.arm->return_duration_s),
                   setup.arm->two_sided, setup.arm->margins.range_rad}) {}

void CombinedStarts::set_up(const Request& request, const TossChoice& tosses,
                            const ClearanceModel& clearance) {
  request_ = &request;
  tosses_ = tosses;
  clearance_ = &clearance;
  found_.clear();
  const BallState ball{{tosses.place_m.x(), tosses.place_m.y(), tosses.hit_height_m.highest}};
  refusal_ = serve::refusal(setup_.world,
                            {.ball = ball, .target = request.target(), .goals = request.goals});
  ball_.iterations = 0;
  ball_time_s = 0;
}

std::string_view CombinedStarts::no_serve_reason() const {
  if (!refusal_.empty()) {
    return refusal_;
  }
  return found_.empty() ? "no stroke was found that meets the constraints" : "";
}

std::vector<BallOptimum> CombinedStarts::serves_of(Round round) {
  if (!refusal_.empty()) {
    return {};
  }
  const double weight = round == Round::plain ? search_tuning.plain_weight : search_tuning.weight;
  const auto first = std::ssize(found_);
  for (const BallStart& start : starts_of(round)) {
    const std::optional<BallOptimum> serve =
        timed(ball_time_s, [&] { return ball_.solve(*request_, tosses_, start, weight); });
    const auto known = found_.begin() + (round == Round::plain ? first : 0);
    if (serve && std::none_of(known, found_.end(),
                              [&](const BallOptimum& other) { return serve->is_like(other); })) {
      found_.push_back(*serve);
    }
  }
  std::vector<BallOptimum> serves(found_.begin() + first, found_.end());
  std::ranges::stable_sort(serves, {}, &BallOptimum::cost);
  return serves;
}

std::vector<Candidate> CombinedStarts::candidates_for(const BallOptimum& serve,
                                                      CombinedProblem& problem, bool thorough) {
  const Stroke& stroke = serve.guess.stroke;
  const Hit hit =
      hit_of_centre(arm_, setup_.world.ball,
                    {{tosses_.place_m.x(), tosses_.place_m.y(), serve.hit_height_m}, stroke});
  std::vector<Candidate> starts;
  for (const auto& [needed, pose] :
       likeliest_ways(arm_, *setup_.arm, *clearance_, poses_.find(hit, thorough))) {
    const Bounds& usual = start_tuning.first_stretch;
    const double stretch =
        std::min(std::clamp(start_tuning.time_to_spare * needed, usual.lowest, usual.highest),
                 setup_.arm->max_stretch);
    starts.push_back({problem.variables_of(pose.q_rad, pose.dq_rad_s, serve.guess,
                                           serve.hit_height_m, serve.fall_m, stretch),
                      problem.blade.is_back_face(pose.q_rad, stroke.normal), problem.branch});
  }
  return starts;
}

}  // namespace ttserve::combined
