#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <memory>
#include <optional>

#include "cli/command.hpp"
#include "cli/plan_scenario.hpp"
#include "cli/scenario_arguments.hpp"
#include "results/case_choice.hpp"
#include "results/report/plan_text.hpp"
#include "results/write_plans.hpp"
#include "scenarios/checks.hpp"
#include "sim/input_error.hpp"
#include "solvers/planner.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

struct PlanArguments {
  ScenarioArguments scenario;
  std::vector<double> target_m;
  std::optional<std::string> which_case;
  std::optional<double> topspin_rps;
  std::optional<double> sidespin_rps;
  // By the goals' places. Each goal takes a number or a word.
  std::array<std::optional<double>, Goals::capacity> goal_numbers;
  std::array<std::optional<std::string>, Goals::capacity> goal_words;
  std::string method;
  std::string output;
  bool force = false;
  bool ball_only = false;
  bool alternatives = false;
};

/// Unlike a sweep, a plan has an arm unless it is told otherwise.
Scenario scenario_to_plan(const PlanArguments& given) {
  ScenarioArguments scenario = given.scenario;
  if (given.ball_only) {
    scenario.overrides.insert(scenario.overrides.end(), {"arm=null", "serve.planner=two-stage"});
  } else if (!load_scenario(scenario.source, scenario.overrides).method(given.method).setup.arm) {
    scenario.overrides.insert(scenario.overrides.begin(), "arm.motion=full");
  }
  return scenario.load();
}

void declare_goals(Arguments& arguments, PlanArguments& given) {
  for (std::size_t place = 0; place < all_goals().size(); ++place) {
    const Goal& goal = *all_goals()[place];
    const std::string option(goal.option);
    const std::string help(goal.help);
    if (goal.words.empty()) {
      arguments.add(option, given.goal_numbers[place], help)
          .between(goal.range.lowest, goal.range.highest)
          .shown_as(fmt::format("NUMBER ({})", goal.unit));
    } else {
      arguments.add(option, given.goal_words[place], help)
          .one_of({goal.words.begin(), goal.words.end()})
          .shown_as(fmt::format("{}", fmt::join(goal.words, "|")));
    }
  }
}

/// The options are read over the scenario's case, if one is named.
Request request_to_plan(const PlanArguments& given, Request request) {
  if (!given.target_m.empty()) {
    request.landing_m = {given.target_m[0], given.target_m.size() > 1 ? given.target_m[1] : absent};
  }
  if (given.topspin_rps) {
    request.spin_rps.x() = 0 - *given.topspin_rps;
  }
  request.spin_rps.z() = given.sidespin_rps.value_or(request.spin_rps.z());
  for (std::size_t place = 0; place < all_goals().size(); ++place) {
    if (const auto& number = given.goal_numbers[place]) {
      request.goals.set(all_goals()[place]->name, *number);
    } else if (const auto& word = given.goal_words[place]) {
      request.goals.set(all_goals()[place]->name, *word);
    }
  }
  return request;
}

Exit run_plan(const PlanArguments& given) {
  const Scenario scenario = scenario_to_plan(given);
  const Method& method = scenario.method(given.method);
  const std::int64_t case_index = given.which_case ? case_number(scenario, *given.which_case) : 0;
  const Request request =
      request_to_plan(given, given.which_case ? request_of_case(scenario, case_index) : Request{});
  check_lone_request(method.setup.world.table, request, "--target");
  std::optional<OutputFile> output;
  if (!given.output.empty()) {
    check_not_inputs(given.output, scenario.files_read);
    output.emplace(given.output, replace_if(given.force));
  }

  Planner planner = given.scenario.planner(method);
  const Plan plan = planner.plan(request, case_index);
  fmt::print("{}", plan_text(method.setup, plan, planner.limits(plan)));
  if (given.alternatives) {
    fmt::print("{}", alternatives_text(planner.alternatives(request), plan.serve.plan.stroke));
  }
  if (output) {
    write_plans(*output, scenario, {{method.name, {plan}}});
    fmt::print(stderr, "Wrote {}; this plan is its case 0.\n", given.output);
  }
  return plan.valid() ? Exit::done : Exit::answer_is_no;
}

const Command plan_command{
    "plan", "Plan one serve and its arm motion, in `match` unless a scenario is given",
    "ttserve plan --target -0.4 0.9 --topspin 20 -o serve.h5\n"
    "  ttserve plan player --target 0.3 --length short --topspin -30",
    [](Arguments& arguments) -> Command::Run {
      auto given = std::make_shared<PlanArguments>();
      given->scenario.declare(arguments);
      arguments
          .add(
              "--target", given->target_m,
              "Metres right of the centre line, and past the net. With --length, Y may be left out")
          .values(1, 2)
          .shown_as("X Y");
      arguments.add("--case", given->which_case, "Or one of the scenario's targets")
          .shown_as("K|NAME");
      arguments.add("--topspin", given->topspin_rps, "Turns per second; backspin is negative")
          .between(-500, 500)
          .shown_as("RPS");
      arguments
          .add("--sidespin", given->sidespin_rps, "Turns per second; positive curves to the left")
          .between(-500, 500)
          .shown_as("RPS");
      declare_goals(arguments, *given);
      arguments.add("--method", given->method, "Which of the scenario's methods").shown_as("NAME");
      arguments.flag("--ball-only", given->ball_only, "Plan no arm motion");
      arguments.flag("--alternatives", given->alternatives, "List the other distinct serves too");
      arguments.add("-o,--output", given->output, "Keep the plan, to report or replay it")
          .shown_as("FILE.h5");
      arguments.flag("--force", given->force, "Replace an existing output");
      return [given] {
        if (given->target_m.empty() && !given->which_case) {
          throw InputError("plan needs --target X Y, or --case with one of the scenario's targets");
        }
        ScenarioArguments& scenario = given->scenario;
        if (scenario.source.empty()) {
          scenario.source = default_plan_source(scenario.overrides, given->ball_only);
        }
        return run_plan(*given);
      };
    }};

}  // namespace
}  // namespace ttserve
