#include "batch/design/cell_search.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "optim/direct/direct_search.hpp"
#include "results/analysis/statistics.hpp"
#include "sim/input_error.hpp"

namespace ttserve::design {
namespace {

struct Contender : TriedCell {
  Placement placement;
};

/// A cell's trials against another's, request by request.
struct Lag {
  double mean = 0;
  double standard_error = 0;
};

Lag lag_behind(const TriedCell& cell, const TriedCell& leader) {
  std::vector<double> lags;
  lags.reserve(cell.trials.size());
  for (const Trial& trial : cell.trials) {
    lags.push_back(trial.loss - leader.trials[lags.size()].loss);
  }
  return {mean(lags), standard_deviation(lags) / std::sqrt(lags.size())};
}

/// Joint by joint, the median of where the serves were some time before their hits.
std::optional<JointVector> usual_back_swing_rad(const TriedCell& cell, double lead_s) {
  JointVector home_rad(cell.setup->robot.robot.size());
  for (int joint = 0; joint < home_rad.size(); ++joint) {
    std::vector<double> angles_rad;
    for (const Trial& trial : cell.trials) {
      if (trial.valid) {
        angles_rad.push_back(trial.hit_rad[joint] - lead_s * trial.hit_rad_s[joint]);
      }
    }
    home_rad[joint] = percentile(angles_rad, 50);
  }
  return home_rad.allFinite() ? std::optional(home_rad) : std::nullopt;
}

class CellSearch {
 public:
  CellSearch(const CellSpace& space, std::span<const Request> requests, Trials& trials, double work,
             std::uint64_t seed, const std::atomic<bool>& stop)
      : space_(space),
        requests_(requests),
        trials_(trials),
        stop_(stop),
        random_(seed, 1),
        first_work_(trials.work()),
        work_(work) {}

  Placement run() {
    constexpr std::size_t finalists = 3;
    constexpr std::size_t heat_requests = 6;
    constexpr std::size_t final_requests = 48;
    gather(heat_requests, 0.12);
    race(heat_requests, field_.size() / 4, finalists);
    race(3 * heat_requests, field_.size() / 3, finalists);
    race(final_requests, finalists, finalists);
    for (std::size_t place = 0; place < field_.size(); ++place) {
      const double left = 0.55 - spent();
      improve(field_[place], spent() + left / static_cast<double>(field_.size() - place), 1);
    }
    // The scenario's own cell gets a full trial, so that no design is worse than it.
    enter(space_.tidied(space_.own()));
    race(requests_.size(), 1, 1);
    improve(field_.front(), 1, 0.6);
    return field_.front().placement;
  }

 private:
  /// The share of the work that is done.
  [[nodiscard]] double spent() const { return (trials_.work() - first_work_) / work_; }

  [[nodiscard]] std::span<const Request> first(std::size_t count) const {
    return requests_.first(std::min(count, requests_.size()));
  }

  [[nodiscard]] Contender contender_at(const Placement& placement) const {
    return {{std::make_shared<const PlanSetup>(space_.setup_at(placement))}, placement};
  }

  void enter(const std::optional<Placement>& placement) {
    const std::optional<std::string> fault =
        placement ? space_.fault_of(*placement) : "the ball is out of the arm's reach";
    if (fault) {
      faults_[*fault] += placement ? 1 : 1e-6;
    } else if (placement) {
      field_.push_back(contender_at(*placement));
    }
  }

  /// Some are near the scenario's own cell, whose home pose may be better than any that is chosen
  /// for one plain serve.
  std::optional<Placement> newcomer() {
    constexpr double share_near_own = 0.1;
    if (random_.uniform() >= share_near_own) {
      return space_.drawn(random_);
    }
    Placement change = space_.steps();
    for (double& step : change) {
      step *= 1.5 * random_.normal();
    }
    return space_.moved(space_.own(), change);
  }

  bool try_field(std::size_t requests) {
    std::vector<TriedCell*> cells;
    cells.reserve(field_.size());
    for (Contender& contender : field_) {
      cells.push_back(&contender);
    }
    return trials_.complete(cells, first(requests), stop_);
  }

  void gather(std::size_t requests, double until) {
    constexpr std::size_t heat = 8;
    constexpr int most_draws = 2000;
    enter(space_.tidied(space_.own()));
    for (bool goes_on = !space_.steps().isZero(); goes_on;) {
      const std::size_t wanted = field_.size() + heat;
      for (int draw = 0; draw < most_draws && field_.size() < wanted && (!stop_ || field_.empty());
           ++draw) {
        enter(newcomer());
      }
      goes_on = try_field(requests) && field_.size() == wanted && spent() < until;
    }
    if (field_.empty()) {
      const auto commonest =
          std::ranges::max_element(faults_, {}, [](const auto& fault) { return fault.second; });
      throw InputError("no cell within the ranges of `design` can be built: mostly " +
                       commonest->first);
    }
  }

  /// Keeps the best of the field, in order. After a stop they are ranked by what they have done.
  void race(std::size_t requests, std::size_t keep, std::size_t least) {
    try_field(requests);
    const std::size_t tried = field_.front().trials.size();
    std::erase_if(field_, [&](const Contender& cell) { return cell.trials.size() < tried; });
    if (tried > 0) {
      std::ranges::stable_sort(field_, {},
                               [&](const Contender& cell) { return cell.mean_loss(tried); });
    }
    field_.resize(std::min(field_.size(), std::max(keep, least)));
  }

  /// Tries a cell on the leader's requests for as long as it may be better, and then it leads if it
  /// is. Gives its loss, or an estimate.
  double challenge(Contender& leader, const Placement& placement) {
    constexpr double unbuildable = 0.3;
    constexpr std::size_t first_requests = 12;
    const std::size_t all = leader.trials.size();
    const double leading = leader.mean_loss(all);
    if (placement == leader.placement) {
      return leading;
    }
    if (space_.fault_of(placement)) {
      return leading + unbuildable;
    }
    Contender rival = contender_at(placement);
    TriedCell* const tried = &rival;
    for (std::size_t count = std::min(first_requests, all);; count = std::min(2 * count, all)) {
      if (!trials_.complete({&tried, 1}, first(count), stop_)) {
        return leading;
      }
      const Lag lag = lag_behind(rival, leader);
      if (count == all && lag.mean < 0) {
        leader = std::move(rival);
        return leading + lag.mean;
      }
      if (count == all || lag.mean > lag.standard_error) {
        return leading + lag.mean;
      }
    }
  }

  /// One direct search over some of the coordinates.
  void descend(Contender& leader, const Placement& steps, double until) {
    constexpr double least_step = 0.2;
    std::vector<int> free;
    for (int at = 0; at < steps.size(); ++at) {
      if (steps[at] > 0) {
        free.push_back(at);
      }
    }
    if (free.empty()) {
      return;
    }
    const Placement from = leader.placement;
    const auto in_steps = [&](const Placement& limit) -> Eigen::VectorXd {
      return (limit - from)(free).cwiseQuotient(steps(free));
    };
    std::size_t tries = 8 * free.size();
    const auto cost = [&](const Eigen::VectorXd& point) -> std::optional<double> {
      if (stop_ || spent() >= until || tries-- == 0) {
        return std::nullopt;
      }
      Placement change = Placement::Zero(from.size());
      change(free) = point.cwiseProduct(steps(free));
      return challenge(leader, change.isZero() ? from : space_.moved(from, change));
    };
    search_directly(cost, in_steps(space_.lower()), in_steps(space_.upper()), least_step);
  }

  /// The home pose matters less than the rest, and the serves themselves suggest a good one. So it
  /// is searched only in every third round.
  void improve(Contender& leader, double until, double scale) {
    constexpr double least_scale = 0.15;
    for (int round = 0; !stop_ && spent() < until && scale > least_scale; ++round) {
      for (const double lead_s : {0.05, 0.15}) {
        if (const auto home_rad = usual_back_swing_rad(leader, lead_s)) {
          challenge(leader, space_.with_home(leader.placement, *home_rad));
        }
      }
      Placement steps = scale * space_.steps();
      if (round % 3 == 1) {
        steps.head<first_home>().setZero();
      } else {
        steps.tail(steps.size() - first_home).setZero();
        scale *= 0.8;
      }
      descend(leader, steps, until);
    }
  }

  const CellSpace& space_;
  std::span<const Request> requests_;
  Trials& trials_;
  const std::atomic<bool>& stop_;
  Random random_;
  double first_work_;
  double work_;
  std::vector<Contender> field_;
  std::map<std::string, double> faults_;  ///< How often each was seen. Reach counts least.
};

}  // namespace

Placement search_cell(const CellSpace& space, std::span<const Request> requests, Trials& trials,
                      double work, std::uint64_t seed, const std::atomic<bool>& stop) {
  return CellSearch(space, requests, trials, work, seed, stop).run();
}

}  // namespace ttserve::design
