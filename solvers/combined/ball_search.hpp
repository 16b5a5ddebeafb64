#pragma once

#include <memory>
#include <optional>

#include "optim/nlp/solver.hpp"
#include "solvers/combined/tossed_serve.hpp"
#include "solvers/stroke/first_guess.hpp"

namespace ttserve::combined {

/// Where a search for the ball alone begins.
struct BallStart {
  serve::Family family;
  double height_share = 0;  ///< Of the range of the hit's height.
  double fall_share = 0;    ///< Of the range that the root of the fall has from there.
  bool keeps_height = false;
};

/// The best serve near a start, had the arm no limits. No arm comes nearer to the request with a
/// serve of that kind.
struct BallOptimum {
  serve::Guess guess;
  double hit_height_m = absent;
  double fall_m = absent;
  Miss miss;
  double cost = absent;

  [[nodiscard]] bool is_like(const BallOptimum& other) const;
};

/// Chooses stroke and toss without the arm, which costs a small part of a solve with it.
/// The racket's speed stands in for the arm's effort.
class BallSearch {
 public:
  BallSearch(const PlanSetup& setup, const IterationLog& log);
  BallSearch(const BallSearch&) = delete;
  BallSearch& operator=(const BallSearch&) = delete;
  ~BallSearch();

  /// Nothing if it ends without a valid serve. `weight` is that of the miss.
  std::optional<BallOptimum> solve(const Request& request, TossChoice tosses,
                                   const BallStart& start, double weight);

  int iterations = 0;

 private:
  class Serve;
  struct Problem;

  const IterationLog* log_;
  std::unique_ptr<Serve> serve_;
  std::unique_ptr<Problem> problem_;
  std::unique_ptr<nlp::Solver> solver_;
  nlp::Point point_;
};

}  // namespace ttserve::combined
