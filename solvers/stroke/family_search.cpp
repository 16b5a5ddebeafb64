#include "solvers/stroke/family_search.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace ttserve::serve {
namespace {

// The minima differ in how steeply the ball leaves the racket, since the net parts the serves that
// rise from those driven down, and in whether the ball slides or rolls on the table.
constexpr std::array<Family, 6> main_families{{
    {.rise_m_s = 1.2},
    {.rise_m_s = -1, .branch = Branch::sliding},
    {.rise_m_s = 3, .branch = Branch::rolling},
    {.rise_m_s = 1.2, .topspin_rps = -20},
    {.rise_m_s = -4.5, .branch = Branch::rolling},
    {.rise_m_s = -2.5, .topspin_rps = -20, .branch = Branch::sliding},
}};

// These buy spin dearly: with a high lob, or with a landing far from the target. A racket spins a
// ball only about axes square to its flight, so another direction offers other spins.
constexpr std::array<Family, 10> far_families{{
    {.rise_m_s = 5.8, .topspin_rps = 20, .branch = Branch::sliding},
    {.rise_m_s = 5.8, .topspin_rps = -20},
    {.rise_m_s = 3, .topspin_rps = -20},
    {.rise_m_s = 0.5, .topspin_rps = -20, .branch = Branch::sliding},
    {.rise_m_s = 3, .side = -1, .branch = Branch::sliding},
    {.rise_m_s = 3, .side = 1, .branch = Branch::sliding},
    {.rise_m_s = -1, .side = -1},
    {.rise_m_s = -1, .side = 1},
    {.rise_m_s = -5.5, .side = -1},
    {.rise_m_s = -5.5, .side = 1},
}};

// A return's flight time leaves it one arc to each point.
constexpr std::array<Family, 2> main_returns{{{.topspin_rps = 20}, {.topspin_rps = -20}}};
constexpr std::array<Family, 2> far_returns{{{.side = -1}, {.side = 1}}};

constexpr nlp::Tolerances rough_tolerances{.violation = 1e-2, .optimality = 1e-3};

bool ranks_before(const Candidate& a, const Candidate& b) {
  return a.violation != b.violation ? a.violation < b.violation : a.cost < b.cost;
}

}  // namespace

bool alike(const Stroke& a, const Stroke& b) {
  return (a.velocity_m_s - b.velocity_m_s).norm() < 0.1 && (a.normal - b.normal).norm() < 0.05;
}

FamilySearch::FamilySearch(const World& world, const ServeOptions& options)
    : problem_(make_single_shooting(world, options, sketch_nodes)),
      solver_(nlp::make_sqp(problem_->shape)),
      point_(problem_->shape) {
  candidates_.reserve(main_families.size() + far_families.size());
}

const std::vector<Candidate>& FamilySearch::run(const ServeRequest& request, bool best_only,
                                                const IterationLog* log) {
  problem_->pose(request);
  candidates_.clear();
  iterations_ = 0;

  const auto visit = [&](std::span<const Family> families) {
    for (const Family& family : families) {
      descend(family, best_only, log);
    }
  };
  using Families = std::span<const Family>;
  visit(problem_->is_return() ? Families(main_returns) : Families(main_families));
  // A far family can win only where its price, a miss of 30 cm or a swing of 8 m/s, is affordable.
  const ServeWeights& weights = problem_->options().weights;
  const double price = std::min(weights.landing * 0.3 * 0.3, weights.racket_speed * 8 * 8);
  if (!best_only || candidates_.front().violation > 0 || candidates_.front().cost > price) {
    visit(problem_->is_return() ? Families(far_returns) : Families(far_families));
  }
  return candidates_;
}

void FamilySearch::descend(const Family& family, bool best_only, const IterationLog* log) {
  nlp::Settings settings{
      .tolerances = rough_tolerances, .max_iterations = 20, .log = log, .rough = true};
  if (best_only && !candidates_.empty() && candidates_.front().violation == 0) {
    settings.cutoff = candidates_.front().cost;
  }
  problem_->hold_to(family.branch);
  problem_->start_at(aim(*problem_, family), point_);
  const nlp::Summary summary = solver_->solve(*problem_, point_, settings);
  iterations_ += summary.iterations;
  if (summary.status == nlp::Status::cut_off) {
    return;
  }
  const double violation = problem_->violation(point_);
  const Candidate found{problem_->guess_at(point_), summary.cost,
                        violation <= rough_tolerances.violation ? 0 : violation, family.branch};
  const auto twin = std::find_if(candidates_.begin(), candidates_.end(), [&](const auto& known) {
    return alike(known.guess.stroke, found.guess.stroke);
  });
  if (twin != candidates_.end()) {
    if (!ranks_before(found, *twin)) {
      return;
    }
    candidates_.erase(twin);
  }
  candidates_.insert(std::upper_bound(candidates_.begin(), candidates_.end(), found, ranks_before),
                     found);
}

}  // namespace ttserve::serve
