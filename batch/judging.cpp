#include "batch/judging.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <memory>
#include <utility>

#include "judge/answer_referee.hpp"
#include "judge/plan_referee.hpp"
#include "results/results_writer.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t judged_rows_at_once = 64;
constexpr std::size_t most_wrong_verdicts_named = 20;

/// Judges the stored plans of one method.
class SecondReferee {
 public:
  SecondReferee(const Method& method, bool has_motions)
      : method_(method),
        has_motions_(has_motions),
        of_plans_(method.setup),
        of_answers_(method.setup) {}

  Plan judge(const Plan& stored) {
    Plan plan = stored;
    try {
      plan = method_.answers ? of_answers_.judge_again(stored) : judge_planned(stored);
    } catch (const InputError& error) {
      reject_whole(plan, error.what());
    }
    if (plan.robustness && stored.valid() && !plan.valid()) {
      plan.robustness.reset();
    }
    return plan;
  }

 private:
  static void reject_whole(Plan& plan, const std::string& reason) {
    reject(plan.serve.outcome, reason);
    if (plan.arm) {
      reject(plan.arm->outcome, reason);
    }
  }

  /// A planner that gave up has no answer to judge, so only a claim of success is doubted then.
  Plan judge_planned(Plan plan) {
    const PlanSetup& setup = method_.setup;
    const bool gave_up = !plan.serve.plan.converged || (setup.serve.planner == PlannerKind::joint &&
                                                        plan.arm && !plan.arm->plan.converged);
    if (gave_up) {
      if (plan.serve.outcome.valid || (plan.arm && plan.arm->outcome.valid)) {
        reject_whole(plan, "its planner did not converge");
      }
      return plan;
    }
    // A trial of replanning moves the launcher on purpose.
    if (const std::string fault = setup.replan ? "" : of_answers_.toss_fault(plan);
        !fault.empty()) {
      reject_whole(plan, fault);
      return plan;
    }
    plan.serve.outcome = of_plans_.judge_serve(plan, plan.serve.plan).outcome;
    if (has_motions_ && plan.arm && (plan.arm->plan.converged || plan.arm->outcome.valid)) {
      judge_arm(plan);
    }
    return plan;
  }

  void judge_arm(Plan& plan) {
    const PlanSetup& setup = method_.setup;
    const ArmResult stored = *plan.arm;
    if (!stored.plan.motion.has_shape(setup.robot.robot.size())) {
      reject(plan.arm->outcome, "it has no motion of the scenario's robot");
      return;
    }
    plan.arm->plan.reason = "its planner did not converge";
    plan.arm = of_plans_.judge_motion(plan, plan.serve.plan.stroke, plan.arm->plan);
    plan.arm->solve_time_s = stored.solve_time_s;
    // That took the motion for one that repeats its stroke. Somebody may have put another there.
    if (stored.outcome.valid && plans_full_motions(setup) && !setup.replan &&
        setup.arm->terminal != Terminal::cost) {
      if (const Outcome played = of_answers_.judge_again(plan).arm->outcome; !played.valid) {
        plan.arm->outcome = played;
      }
    }
  }

  const Method& method_;
  bool has_motions_;
  PlanReferee of_plans_;
  AnswerReferee of_answers_;
};

/// Empty where the stored verdict stands.
std::string what_is_wrong(const Outcome& stored, const Outcome& fresh) {
  constexpr double same_landing_m = 1e-3;
  if (stored.valid != fresh.valid) {
    return stored.valid ? "is stored as valid, but " + fresh.reason : "is valid, but stored as not";
  }
  if (stored.met != fresh.met) {
    return stored.met ? fmt::format("is stored as met, but is off by {:.3f} m and {:.1f} rps{}{}",
                                    fresh.landing_error_m, fresh.spin_error_rps,
                                    fresh.missed_goals.empty() ? "" : "; ", fresh.missed_goals)
                      : "is met, but stored as not";
  }
  if (stored.legal != fresh.legal) {
    return stored.legal ? "is stored as legal, but " + fresh.broken_rule
                        : "is legal, but stored as not";
  }
  const double apart_m = (stored.landing_m - fresh.landing_m).norm();
  return !fresh.valid || apart_m <= same_landing_m
             ? ""
             : fmt::format("lands {:.1f} mm from its stored landing", 1e3 * apart_m);
}

std::string what_is_wrong(const Plan& stored, const Plan& fresh) {
  if (stored.arm && fresh.arm) {
    if (const std::string words = what_is_wrong(stored.arm->outcome, fresh.arm->outcome);
        !words.empty()) {
      return "the motion " + words;
    }
  }
  const std::string words = what_is_wrong(stored.serve.outcome, fresh.serve.outcome);
  return words.empty() ? "" : "the stroke " + words;
}

/// Calls `use` with each case's packed row, and `compare` with each plan that was judged.
template <class Compare, class Use>
void judge_rows(const Results& results, const Layout& layout,
                const std::vector<std::string>& methods, const Compare& compare, const Use& use) {
  std::list<SecondReferee> referees;
  for (const MethodLayout& method : layout) {
    referees.emplace_back(results.scenario().method(method.name), method.trajectories);
  }
  for (std::size_t first = 0; first < results.size(); first += judged_rows_at_once) {
    const h5::Rows rows{first, std::min(judged_rows_at_once, results.size() - first)};
    std::vector<std::string> packed(rows.count);
    auto referee = referees.begin();
    for (const MethodLayout& method : layout) {
      const bool judged = std::ranges::find(methods, method.name) != methods.end();
      const std::vector<Plan> plans = results.stored_plans(method.name, rows);
      for (std::size_t row = 0; row < rows.count; ++row) {
        const std::size_t case_index = results.case_index(first + row);
        if (packed[row].empty()) {
          pack_case(case_index, plans[row].request(), packed[row]);
        }
        Plan fresh = judged ? referee->judge(plans[row]) : plans[row];
        if (judged) {
          compare(method.name, case_index, plans[row], fresh);
        }
        pack_plan(method, std::move(fresh), packed[row]);
      }
      ++referee;
    }
    std::ranges::for_each(packed, use);
  }
}

}  // namespace

MakePlanCase judge_or_plan(AskMethod ask) {
  return [ask = std::move(ask)](const Method& method) -> PlanCase {
    if (!method.answers) {
      return make_planner(method);
    }
    return [&method, ask, referee = std::make_shared<AnswerReferee>(method.setup)](
               const Request& request, std::size_t case_index) {
      return referee->judge(request, ask(method, request, case_index), case_index);
    };
  };
}

SecondOpinion judge_results(const Results& results, const std::vector<std::string>& methods,
                            OutputFile* output) {
  ResultsHeader header{results.scenario_json(), results.provenance(), results.layout(),
                       results.sweep_size(), results.shard()};
  for (MethodLayout& method : header.layout) {
    const PlanSetup& setup = results.scenario().method(method.name).setup;
    if (method.arm != setup.arm.has_value()) {
      throw InputError(
          fmt::format("{} is damaged: its scenario and its columns disagree on whether the method "
                      "{} has an arm",
                      results.path(), method.name));
    }
    method.toss_model = toss_model_of(setup);
    method.motion = method.trajectories ? method.motion : motion_shape(setup);
  }
  SecondOpinion opinion;
  TextWidths widths(header.layout);
  judge_rows(
      results, header.layout, methods,
      [&](const std::string& method, std::size_t case_index, const Plan& stored,
          const Plan& fresh) {
        ++opinion.plans;
        const std::string words = what_is_wrong(stored, fresh);
        if (!words.empty() && ++opinion.wrong <= most_wrong_verdicts_named) {
          opinion.first_wrong.push_back({method, case_index, words});
        }
      },
      [&](const std::string& packed) { widths.add(packed); });
  if (output != nullptr) {
    // The columns' widths are known only now, and the file may be too large for the memory.
    ResultsWriter writer(*output, header, widths);
    judge_rows(
        results, header.layout, methods, [](const auto&... /*unused*/) {},
        [&](const std::string& packed) { writer.add(packed); });
    writer.commit();
  }
  return opinion;
}

}  // namespace ttserve
