#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "judge/answer.hpp"
#include "judge/referee.hpp"
#include "sim/robot/limit_check.hpp"

namespace ttserve {

/// The hits and tosses that a scenario leaves to a method. A fixed figure has equal bounds.
struct TossRoom {
  Bounds hit_height_m;
  Bounds apex_m;
};

/// Not for a return.
TossRoom toss_room_of(const PlanSetup& setup);

/// Judges the answers of a user's method, and makes plans of them that can be stored, drawn and
/// replayed like a planner's. A setup with an arm takes motions, and one without takes strokes.
/// Use one per thread.
class AnswerReferee {
 public:
  /// The setup must outlive this.
  explicit AnswerReferee(const PlanSetup& setup);

  /// Whatever is wrong with an answer is the plan's reason. The case selects the random stream of
  /// the Monte Carlo.
  Plan judge(const Request& request, Answer answer, std::uint64_t case_index);

  /// A plan that `judge` made, by its stroke or its motion alone. The Monte Carlo is not repeated.
  Plan judge_again(const Plan& stored);

  /// Why the cell's launcher does not give this plan's toss, or its hit is not among the scenario's
  /// heights; empty if all is well.
  [[nodiscard]] std::string toss_fault(const Plan& plan) const;

 private:
  /// What the samples of a motion say about it.
  struct Findings {
    double start_s = 0;  ///< Reasons give times on the samples' clock.
    std::string step;
    std::string ends;
    std::string gap;
  };

  std::string play_stroke(const StrokeAnswer& answer, Plan& plan);
  std::string play_samples(SampledMotion samples, Plan& plan);
  void play_motion(Motion motion, const Launch& launch, const Findings& findings, Plan& plan);
  std::string limit_fault(const Motion& motion, const Ruling& ruling, double start_s);
  [[nodiscard]] std::string touch_fault(const Touch& touch,
                                        const std::optional<TimedToss>& toss) const;
  void assess(Plan& plan, std::uint64_t case_index) const;

  const PlanSetup& setup_;
  Referee referee_;
  std::optional<TossRoom> room_;
};

}  // namespace ttserve
