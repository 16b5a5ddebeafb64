#include "batch/design/trials.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <cmath>
#include <new>
#include <utility>

#include "batch/batch.hpp"
#include "batch/design/buildable.hpp"
#include "results/flight_figures.hpp"
#include "solvers/planner.hpp"
#include "task/goal.hpp"

namespace ttserve::design {
namespace {

constexpr double loss_without_a_serve = 1.2;
// Work is counted in iterations of the problem with the arm.
constexpr double work_of_any_plan = 10;
constexpr double work_of_a_ball_iteration = 0.15;

/// The worst of a valid serve's errors, in tolerances. A goal that is just missed counts as 1.
double worst_miss(const PlanSetup& setup, const Plan& plan) {
  const Outcome& outcome = plan.arm->outcome;
  const RequestTolerance& tolerance = setup.serve.tolerance;
  double miss = std::max(outcome.landing_error_m / tolerance.landing_m,
                         outcome.spin_error_rps / tolerance.spin_rps_for(plan.target.spin_rps));
  for (const Goal* goal : all_goals()) {
    const double margin = least_margin(*goal, flight_figures_of(outcome), setup.world.table,
                                       plan.goals.bound(goal->name));
    miss = margin < 0 && !std::isnan(plan.goals.bound(goal->name))
               ? std::max(miss, 1 - margin / goal->scale)
               : miss;
  }
  return miss;
}

Trial trial_of(const PlanSetup& setup, const ArmModel& arm, const Plan& plan) {
  const Motion& motion = plan.arm->plan.motion;
  const double speed_share = motion.dq_rad_s.cwiseAbs()
                                 .rowwise()
                                 .maxCoeff()
                                 .cwiseQuotient(arm.each(&Joint::max_speed_rad_s))
                                 .squaredNorm() /
                             arm.size();
  const double miss = worst_miss(setup, plan);
  return {.valid = true,
          .met = plan.met(),
          .loss = plan.met() ? 0.3 * miss + 0.1 * speed_share : 1 - 0.4 / std::max(miss, 1.0),
          .hit_rad = motion.q_rad.col(motion.hit_node),
          .hit_rad_s = motion.dq_rad_s.col(motion.hit_node)};
}

}  // namespace

double TriedCell::mean_loss(std::size_t count) const {
  double sum = 0;
  for (const Trial& trial : std::span(trials).first(count)) {
    sum += trial.loss;
  }
  return sum / static_cast<double>(count);
}

double TriedCell::percent(bool Trial::*flag) const {
  const auto count = static_cast<double>(std::ranges::count(trials, true, flag));
  return trials.empty() ? absent : 100 * count / static_cast<double>(trials.size());
}

/// It keeps the planner of the last cell that it worked on.
struct Trials::Worker {
  std::shared_ptr<const PlanSetup> setup;
  std::optional<Planner> planner;
  std::optional<ArmModel> arm;
  double work = 0;

  Trial plan(const std::shared_ptr<const PlanSetup>& cell, const Request& request,
             double pedestal_radius_m, bool explains) {
    work += work_of_any_plan;
    if (setup != cell || !planner || !arm) {
      setup = nullptr;
      planner.emplace(*cell);
      arm.emplace(cell->robot);
      setup = cell;
    }
    const Plan plan = planner->plan(request);
    work += plan.arm->plan.iterations + work_of_a_ball_iteration * plan.serve.plan.iterations;
    if (!plan.valid()) {
      const Outcome& failed = plan.serve.outcome.valid ? plan.arm->outcome : plan.serve.outcome;
      return {.loss = loss_without_a_serve, .obstacles = {failed.reason}};
    }
    if (meets_pedestal(*arm, pedestal_radius_m, plan.arm->plan.motion)) {
      return {.loss = loss_without_a_serve, .obstacles = {"the arm meets its pedestal"}};
    }
    Trial trial = trial_of(*cell, *arm, plan);
    if (explains && !trial.met) {
      trial.obstacles = planner->limits(plan);
    }
    return trial;
  }
};

Trials::Trials(int threads, double pedestal_radius_m)
    : workers_(threads), pedestal_radius_m_(pedestal_radius_m) {}

Trials::~Trials() = default;

bool Trials::complete(std::span<TriedCell* const> cells, std::span<const Request> requests,
                      const std::atomic<bool>& stop) {
  std::vector<std::pair<TriedCell*, std::size_t>> jobs;
  for (TriedCell* cell : cells) {
    for (std::size_t index = cell->trials.size(); index < requests.size(); ++index) {
      jobs.emplace_back(cell, index);
    }
  }
  std::vector<Trial> done(jobs.size());
  std::atomic<std::size_t> next = 0;
  const auto work = [&](std::size_t slot) {
    Worker& worker = workers_[slot];
    for (std::size_t job = next++; job < jobs.size() && !stop; job = next++) {
      try {
        done[job] = worker.plan(jobs[job].first->setup, requests[jobs[job].second],
                                pedestal_radius_m_, explains);
      } catch (const std::bad_alloc&) {
        throw;
      } catch (const std::exception& error) {  // A cell that a planner refuses is a poor cell.
        worker.setup = nullptr;
        done[job] = {.loss = loss_without_a_serve, .obstacles = {error.what()}};
      }
    }
  };
  constexpr std::size_t main_thread_stack_bytes = 8U << 20U;
  const tbb::global_control stack(tbb::global_control::thread_stack_size, main_thread_stack_bytes);
  tbb::task_arena(std::min(static_cast<int>(workers_.size()), available_threads())).execute([&] {
    tbb::parallel_for(std::size_t{0}, workers_.size(), work);
  });
  if (stop) {
    return false;
  }
  for (std::size_t job = 0; job < jobs.size(); ++job) {
    jobs[job].first->trials.push_back(std::move(done[job]));
  }
  for (Worker& worker : workers_) {
    work_ += std::exchange(worker.work, 0);
  }
  plans_ += jobs.size();
  if (on_progress) {
    on_progress();
  }
  return true;
}

}  // namespace ttserve::design
