#include "solvers/combined/combined_starts.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "solvers/full_motion/ways.hpp"
#include "solvers/timed.hpp"

namespace ttserve::combined {
namespace {

struct TossStart {
  double height_share;  ///< Of the range of the hit's height.
  double fall_share;    ///< Of the range that the root of the fall has from there.
  std::size_t families;
  std::size_t poses;
};

// A high toss gives topspin and sidespin for nothing, and takes backspin away.
constexpr std::array<TossStart, 6> toss_starts{{{0.6, 0.35, 1, 2},
                                                {0.25, 0.85, 2, 3},
                                                {0.5, 0, 2, 3},
                                                {0.9, 0.6, 2, 3},
                                                {0.05, 0.4, 2, 3},
                                                {0.6, 0.35, 4, 4}}};

constexpr Bounds first_stretch{1.5, 2.2};
constexpr double time_to_spare = 1.15;

/// The ball alone, with the racket's speed standing in for the arm's effort.
ServeOptions options_for_starts(ServeOptions options) {
  constexpr double fastest_m_s = 9;
  options.weights = {.racket_speed = 0.03, .spin = 0.1, .landing = 400, .time = 1};
  options.max_racket_speed_m_s = std::min(options.max_racket_speed_m_s, fastest_m_s);
  options.transcription = Transcription::event_time_single;
  options.nodes = {2, 2, 2};
  options.solver = ServeSolver::sqp;
  options.search = Search::global;
  return options;
}

}  // namespace

CombinedStarts::CombinedStarts(const ArmModel& arm, const PlanSetup& setup, const IterationLog& log)
    : arm_(arm),
      setup_(setup),
      ball_(setup.world, options_for_starts(setup.serve), log),
      poses_(arm, {cubic_effort(setup.arm->duration_s, setup.arm->return_duration_s),
                   setup.arm->two_sided, setup.arm->margins.range_rad}),
      obstacles_(serve::obstacles_to_flight(setup.world, setup.clearances.obstacles)) {}

void CombinedStarts::set_up(const Request& request, const TossChoice& tosses,
                            const ClearanceModel& clearance) {
  request_ = {.target = request.target(),
              .goals = serve::with_ceiling(request.goals, setup_.serve),
              .obstacles = obstacles_};
  place_m_ = tosses.place_m;
  clearance_ = &clearance;
  batches_.clear();
  for (const TossStart& start : toss_starts) {
    const double height_m =
        std::lerp(tosses.hit_height_m.lowest, tosses.hit_height_m.highest, start.height_share);
    const auto root_fall = [&](double apex_m) {
      return std::sqrt(std::clamp(apex_m - height_m, tosses.fall_m.lowest, tosses.fall_m.highest));
    };
    const double root = std::lerp(root_fall(tosses.apex_m.lowest), root_fall(tosses.apex_m.highest),
                                  start.fall_share);
    const Batch batch{height_m, root * root, start.families, start.poses};
    if (std::find(batches_.begin(), batches_.end(), batch) == batches_.end()) {
      batches_.push_back(batch);
    }
  }
  next_ = 0;
  no_serve_reason = "no stroke was found that meets the constraints";
  iterations = 0;
  ball_time_s = 0;
}

std::vector<ServePlan> CombinedStarts::serves_of(const Batch& batch, const Vec3& hit_point_m,
                                                 bool thorough) {
  const Toss toss{std::min(setup_.toss.launch_height_m, batch.hit_height_m), batch.fall_m};
  ServeRequest request = request_;
  request.ball = TossFlight(setup_.world.ball, toss, hit_point_m).at(0);
  // An arm that cannot come near the strokes that the request wants may yet make a plain serve.
  if (thorough && next_ % 2 == 0) {
    request.target.spin_rps.setZero();
  }
  std::vector<ServePlan> serves =
      batch.families > 1 ? ball_.alternatives(request) : std::vector<ServePlan>{};
  if (serves.empty()) {
    serves.push_back(ball_.plan(request));
  }
  serves.resize(std::min(serves.size(), batch.families));
  for (const ServePlan& serve : serves) {
    iterations += serve.iterations;
    no_serve_reason = no_serve_reason.empty() ? no_serve_reason : serve.reason;
  }
  std::erase_if(serves, [](const ServePlan& serve) { return !serve.converged; });
  return serves;
}

std::vector<Candidate> CombinedStarts::next(CombinedProblem& problem, bool thorough) {
  const Batch& batch = batches_[next_++];
  const Vec3 hit_point_m(place_m_.x(), place_m_.y(), batch.hit_height_m);
  std::vector<Candidate> starts;
  for (const ServePlan& serve :
       timed(ball_time_s, [&] { return serves_of(batch, hit_point_m, thorough); })) {
    const Hit hit = hit_of_centre(arm_, setup_.world.ball, {hit_point_m, serve.stroke});
    for (const auto& [needed, pose] :
         easiest_ways(arm_, *setup_.arm, *clearance_, poses_.find(hit, thorough), batch.poses)) {
      const double stretch =
          std::min(std::clamp(time_to_spare * needed, first_stretch.lowest, first_stretch.highest),
                   setup_.arm->max_stretch);
      starts.push_back({problem.variables_of(pose.q_rad, pose.dq_rad_s, guess_of(serve),
                                             batch.hit_height_m, batch.fall_m, stretch),
                        problem.blade.is_back_face(pose.q_rad, serve.stroke.normal),
                        problem.branch});
    }
  }
  return starts;
}

}  // namespace ttserve::combined
