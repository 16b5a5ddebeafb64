#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "solvers/combined/combined_starts.hpp"

namespace ttserve::combined {

/// Looks for the best candidate of a request, in four steps of which each is dearer than the last
/// and can only find a start worse:
///
///  1. the ball alone, whose miss bounds what any arm can do;
///  2. screening: with the arm, on the coarse grid, without torques and clearances;
///  3. refining: with them, and with the weights that make the miss as small as is worth while;
///  4. finishing, on the fine grid, which is the caller's.
///
/// A start goes on only while it promises to beat the best so far.
class CombinedSearch {
 public:
  /// Gives the finished candidate, unless it fails.
  using Finish = std::function<std::optional<Candidate>(Candidate)>;

  /// The arm, the setup, the log and the budget must outlive this.
  CombinedSearch(const ArmModel& arm, const PlanSetup& setup, const IterationLog& log,
                 Budget& budget);

  /// The request and the model must outlive the search.
  void set_up(const Request& request, const TossChoice& tosses, const ClearanceModel& clearance);

  void find_best(const Finish& finish);
  /// After that, finishes the other distinct serves too.
  void find_others(const Finish& finish);

  /// Why the arm has not made a serve; static text.
  std::string_view arm_reason;
  [[nodiscard]] const CombinedStarts& starts() const { return starts_; }

 private:
  /// A candidate with the iterations that it took.
  struct Solved {
    Candidate candidate;
    int iterations = 0;
  };

  /// A pose of the arm for a serve of the ball alone.
  struct Start {
    Candidate guess;
    bool tried = false;
    // What another thread has worked out in case it is needed.
    std::optional<Solved> screened;
    std::optional<Solved> refined;
  };

  struct Lead {
    BallOptimum serve;
    Round round;
    std::optional<std::vector<Start>> starts;  ///< Made when first needed.
  };

  [[nodiscard]] const Candidate* best() const;
  /// Only where there is a best.
  [[nodiscard]] bool could_be_first_to_meet(const Miss& miss) const;
  /// Whether a start with this miss may yet beat the best.
  [[nodiscard]] bool promises(Miss miss) const;
  [[nodiscard]] bool wants(Round round) const;
  void add_round();
  [[nodiscard]] bool is_worth_a_start(const Lead& lead) const;
  /// The next ones that are worth trying now, in order.
  std::vector<Start*> next_starts(std::size_t count);
  std::vector<Start>& starts_for(Lead& lead);
  void work_ahead();
  Candidate take(std::optional<Solved>& ahead, Candidate candidate,
                 void (CombinedSolver::*step)(Candidate&));
  void explore(Start& start);
  void keep(Candidate refined);
  void finish_best(const Finish& finish);

  const ArmModel& arm_;
  Budget& budget_;
  CombinedStarts starts_;
  std::deque<CombinedSolver> coarse_;  ///< One for each thread.

  // Of the search under way.
  Round next_round_ = Round::usual;
  std::deque<Lead> leads_;
  bool wants_all_ = false;
  int screenings_ = 0;
  int plain_starts_ = 0;
  bool screened_a_met_serve_ = false;
  std::vector<trajectory::HitVector> seen_;  ///< The screened points that were refined.
  std::vector<Candidate> refined_;           ///< The best first.
  std::optional<Candidate> finished_;        ///< The best.
};

}  // namespace ttserve::combined
