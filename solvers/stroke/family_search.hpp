#pragma once

#include <memory>
#include <vector>

#include "optim/nlp/solver.hpp"
#include "solvers/stroke/first_guess.hpp"
#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {

/// The end of one start, on the search's coarse flight.
struct Candidate {
  Guess guess;
  double cost = absent;
  double violation = absent;  ///< 0 if small enough for the exact solve to mend.
  Branch branch = Branch::either;
};

/// Two strokes that a player would call the same.
bool alike(const Stroke& a, const Stroke& b);

/// Finds the local minima of a request roughly, from one start in each family of serves.
class FamilySearch {
 public:
  FamilySearch(const World& world, const ServeOptions& options);

  /// The distinct candidates, the feasible ones first and by cost; never none. With `best_only`, a
  /// start is dropped as soon as it falls behind.
  const std::vector<Candidate>& run(const ServeRequest& request, bool best_only,
                                    const IterationLog* log);

  [[nodiscard]] int iterations() const { return iterations_; }

 private:
  void descend(const Family& family, bool best_only, const IterationLog* log);

  std::unique_ptr<ServeProblem> problem_;
  std::unique_ptr<nlp::Solver> solver_;
  nlp::Point point_;
  std::vector<Candidate> candidates_;
  int iterations_ = 0;
};

}  // namespace ttserve::serve
