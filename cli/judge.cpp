#include <fmt/format.h>

#include <memory>

#include "batch/judging.hpp"
#include "batch/sweep.hpp"
#include "cli/scenario_arguments.hpp"
#include "cli/sweep_signals.hpp"
#include "results/analysis/run.hpp"
#include "results/analysis/summary.hpp"
#include "scenarios/answer_table.hpp"
#include "scenarios/user_methods.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct JudgeArguments {
  ScenarioArguments scenario;
  std::string answers;
  std::optional<std::string> name;
  std::string method;
  std::string output;
  bool force = false;
  bool resume = false;
  int threads = available_threads();
};

Exit judge_table(const JudgeArguments& given) {
  if (given.output.empty()) {
    throw InputError("judge needs an output for a table's verdicts: give -o FILE.h5");
  }
  check_not_input(given.output, given.answers);
  const Scenario cases =
      scenario_to_sweep(given.scenario.source, given.scenario.overrides, given.output);
  print_warnings(cases.warnings);
  if (cases.integrator_study) {
    throw InputError("an integrator study has no cases to judge");
  }
  const Method& host = given.method.empty() ? cases.methods.front() : cases.method(given.method);
  const AnswerTable table(given.answers, host.setup, cases.targets.size());
  const Scenario scenario = with_user_methods(
      cases, {{given.name.value_or("default"), table.kind()}}, OwnMethods::left_out, host.name);
  const SweepOptions options{.output = given.output,
                             .existing = replace_if(given.force),
                             .resume = given.resume,
                             .threads = given.threads,
                             .messages = stderr};
  const auto ask = [&table](const Method& /*method*/, const Request& /*request*/,
                            std::size_t case_index) { return table.answer(case_index); };
  if (run_sweep(scenario, options, stop_sweep_on_signals(), judge_or_plan(ask)) ==
      SweepEnd::stopped) {
    return Exit::interrupted;
  }
  fmt::print(stderr, "Wrote {}\n", given.output);
  print_summary(given.output);
  return Exit::done;
}

Exit judge_file(const JudgeArguments& given) {
  const RunName name(given.scenario.source);
  if (!h5::is_hdf5(name.path) && !name.path.ends_with(".h5")) {
    throw InputError("judge takes a scenario and a table of answers, or a results file alone");
  }
  if (given.name || given.resume || !given.scenario.overrides.empty()) {
    throw InputError(
        "--name, --resume and --set are for a table of answers: a results file is judged in its "
        "own scenario, and `ttserve simulate` plays it in another");
  }
  const Results results(name.path);
  std::optional<OutputFile> output;
  if (!given.output.empty()) {
    check_not_input(given.output, name.path);
    output.emplace(given.output, replace_if(given.force));
  }
  const std::string& only = given.method.empty() ? name.method : given.method;
  const std::vector<std::string> methods =
      only.empty() ? results.methods() : std::vector{results.method(only)};
  const SecondOpinion opinion = judge_results(results, methods, output ? &*output : nullptr);
  for (const std::string& method : methods) {
    if (results.has(method, "arm") && !results.has_trajectories(method)) {
      fmt::print("The file holds no motions of {}, so only its strokes were judged.\n", method);
    }
  }
  for (const auto& [method, case_index, words] : opinion.first_wrong) {
    fmt::print("Case {} of {}: {}\n", case_index, method, words);
  }
  if (opinion.wrong == 0) {
    fmt::print("All {} stored verdicts are right.\n", opinion.plans);
    return Exit::done;
  }
  fmt::print("Wrong verdicts: {} of {}.\n", opinion.wrong, opinion.plans);
  return Exit::answer_is_no;
}

Command::Run declare_judge(Arguments& arguments) {
  const auto given = std::make_shared<JudgeArguments>();
  given->scenario.declare(arguments).required().shown_as("SCENARIO|FILE.h5");
  arguments.add("answers", given->answers, "A table of strokes or of sampled motions")
      .shown_as("ANSWERS.csv");
  arguments.add("--name", given->name, "What the results call the table's method (default)")
      .shown_as("METHOD");
  arguments
      .add("--method", given->method,
           "The scenario's method in whose cell the table plays (the first), or the file's only "
           "one to judge")
      .shown_as("NAME");
  arguments.add("-o,--output", given->output, "The results, with the referee's verdicts")
      .shown_as("FILE.h5");
  arguments.flag("--force", given->force, "Replace an existing output");
  arguments.flag("--resume", given->resume, "Go on with a table whose judging was interrupted");
  arguments.add("--threads", given->threads, "By default, one per core")
      .between(1, 1024)
      .shown_as("N");
  return [given] { return given->answers.empty() ? judge_file(*given) : judge_table(*given); };
}

const Command judge_command{
    "judge", "Judge a table of your own strokes or motions, or a results file afresh",
    "ttserve judge match motions.csv --name mine -o mine.h5\n"
    "  ttserve judge serves.h5",
    declare_judge};

}  // namespace
}  // namespace ttserve
