#include "solvers/serve/family_search.hpp"

#include <algorithm>

#include "solvers/nlp/tune.hpp"

namespace ttserve::serve {
namespace {

constexpr nlp::Tolerances rough_tolerances{.violation = 1e-2, .optimality = 1e-3};

bool ranks_before(const Candidate& a, const Candidate& b) {
  return a.violation != b.violation ? a.violation < b.violation : a.cost < b.cost;
}

}  // namespace

bool alike(const Stroke& a, const Stroke& b) {
  return (a.velocity_m_s - b.velocity_m_s).norm() < 0.1 && (a.normal - b.normal).norm() < 0.05;
}

FamilySearch::FamilySearch(const World& world, const ServeOptions& options)
    : problem_(make_single_shooting(world, options, {1, 1, 1})),
      solver_(nlp::make_sqp(problem_->shape)),
      point_(problem_->shape) {
  candidates_.reserve(32);
}

const std::vector<Candidate>& FamilySearch::run(const ServeRequest& request, bool best_only,
                                                const IterationLog* log) {
  problem_->pose(request);
  candidates_.clear();
  iterations_ = 0;
  Style style = usual_style(*problem_);
  for (const double rise_m_s : {0.7, -1.0, 2.5, -3.0}) {
    style.rise_m_s = rise_m_s;
    descend(style, best_only, log);
  }
  return candidates_;
}

void FamilySearch::descend(const Style& style, bool best_only, const IterationLog* log) {
  nlp::Settings settings{
      .tolerances = rough_tolerances, .max_iterations = 20, .log = log, .rough = true};
  if (best_only && !candidates_.empty() && candidates_.front().violation == 0) {
    settings.cutoff = candidates_.front().cost;
  }
  problem_->start_at(aim(*problem_, style), point_);
  const nlp::Summary summary = solver_->solve(*problem_, point_, settings);
  iterations_ += summary.iterations;
  if (summary.status == nlp::Status::cut_off) {
    return;
  }
  const double violation = problem_->violation(point_);
  const Candidate found{problem_->guess_at(point_), summary.cost,
                        violation <= rough_tolerances.violation ? 0 : violation};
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
