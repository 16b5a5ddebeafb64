#include <fmt/format.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <memory>

#include "cli/replay_choice.hpp"
#include "hw/choice.hpp"
#include "hw/mjcf.hpp"
#include "hw/motion_csv.hpp"
#include "hw/ros2_goal.hpp"
#include "results/analysis/run.hpp"
#include "results/case_choice.hpp"
#include "results/valid_plans.hpp"
#include "scenarios/text/json.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr double default_export_rate_hz = 250;
constexpr double default_lead_in_s = 5;

struct ExportArguments {
  ChoiceArguments choice;
  std::string format = "csv";
  std::optional<double> rate_hz;
  std::optional<double> lead_in_s;
  std::optional<std::string> joint_names;
  std::string output;
  bool force = false;

  [[nodiscard]] bool for_ros2() const { return format == "ros2"; }
};

std::string exported_text(const ExportArguments& given, const PlanSetup& setup,
                          const ChosenServe& serve, const std::string& scenario_json) {
  if (given.format == "mjcf") {
    return mjcf_model(setup, serve.plan, json_line(parse_json(scenario_json, "the scenario")));
  }
  if (!given.for_ros2()) {
    return motion_csv(serve.motion(), given.rate_hz.value_or(default_export_rate_hz),
                      setup.robot.robot);
  }
  const double lead_in_s = given.lead_in_s.value_or(default_lead_in_s);
  return ros2_goal_comments(setup, serve.plan, lead_in_s) +
         ros2_goal(serve.motion(),
                   given.joint_names ? split_joint_names(*given.joint_names)
                                     : urdf_joint_names(setup.robot.robot),
                   lead_in_s);
}

/// How the motion starts and stops, and what the launcher must do.
void print_export_notes(const ExportArguments& given, const PlanSetup& setup, const Plan& plan) {
  const double lead_in_s = given.for_ros2() ? given.lead_in_s.value_or(default_lead_in_s) : 0;
  const auto warnings = given.format == "mjcf"
                            ? std::vector<std::string>()
                            : export_warnings(setup, plan, lead_in_s, given.for_ros2());
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "Warning: {}\n", warning);
  }
  if (const auto toss = surroundings(as_planned(setup, plan), plan.hit_point_m).toss) {
    fmt::print(stderr,
               "The hit is at {:.4f} s; the ball leaves the launcher {:.4f} s before it, at "
               "{:.3f} m/s, for an apex {:.3f} m above the table.\n",
               lead_in_s + plan.arm->plan.motion.hit_time_s(), toss->launch_to_hit_s(),
               toss->launch_speed_m_s(), toss->apex_height_m());
  }
}

ValidPlans chosen_plans(const ChoiceArguments& choice, const Results& results) {
  if (!choice.target_m.empty() || choice.topspin_rps || choice.sidespin_rps ||
      !choice.apex_m.empty() || !choice.scenario.overrides.empty()) {
    throw InputError(
        "traces and answers are of the serves as they were planned: choose them with --case, and "
        "give no --target, --apex or --set");
  }
  ValidPlans plans{
      results, results.method(choice.method.empty() ? RunName(choice.file).method : choice.method)};
  if (!choice.cases.empty()) {
    for (const std::int64_t case_index : parse_cases(numbered_cases(results, choice.cases))) {
      plans.rows.push_back(results.row_of(case_index));
    }
  }
  return plans;
}

std::size_t export_answers(const ExportArguments& given, const ValidPlans& plans, double rate_hz) {
  if (given.output.empty()) {
    return write_answers(plans, rate_hz, [](std::string_view text) { fmt::print("{}", text); });
  }
  OutputFile output(given.output, replace_if(given.force));
  std::ofstream file(output.temporary_path(), std::ios::binary);
  const std::size_t count =
      write_answers(plans, rate_hz, [&file](std::string_view text) { file << text; });
  file.close();
  if (!file) {
    throw std::runtime_error(
        fmt::format("cannot write {}: {}", given.output, std::strerror(errno)));
  }
  if (count > 0) {
    output.commit();
  }
  return count;
}

/// These formats take any number of serves, and are not for a robot to run.
Exit export_data_set(const ExportArguments& given) {
  if (given.format == "trace" && given.output.empty()) {
    throw InputError("traces are an HDF5 file: give -o FILE.h5");
  }
  const Results results(given.choice.path());
  const ValidPlans plans = chosen_plans(given.choice, results);
  const double rate_hz = given.rate_hz.value_or(default_export_rate_hz);
  std::size_t count = 0;
  if (given.format == "trace") {
    OutputFile output(given.output, replace_if(given.force));
    count = write_traces(plans, rate_hz, output);
  } else {
    count = export_answers(given, plans, rate_hz);
  }
  const std::size_t asked = plans.rows.empty() ? results.size() : plans.rows.size();
  if (count == 0) {
    const Plan first =
        results.stored_plan(plans.method, plans.rows.empty() ? 0 : plans.rows.front());
    fmt::print(
        stderr, "ttserve: there is no valid serve to export: {}\n",
        (first.arm && first.serve.outcome.valid ? first.arm->outcome : first.serve.outcome).reason);
    return Exit::answer_is_no;
  }
  fmt::print(stderr, "Exported {} of {} serves{}.\n", count, asked,
             count < asked ? "; the others are not valid" : "");
  return Exit::done;
}

Exit export_motion(const ExportArguments& given) {
  if (given.rate_hz && (given.for_ros2() || given.format == "mjcf")) {
    throw InputError(fmt::format(
        "--rate is for --format csv, trace and answers: {} is exact with a point per node",
        given.for_ros2() ? "a ROS 2 goal" : "an MJCF model"));
  }
  if (!given.for_ros2() && (given.lead_in_s || given.joint_names)) {
    throw InputError("--lead-in and --joint-names are for --format ros2");
  }
  check_not_input(given.output, given.choice.path());
  if (given.format == "trace" || given.format == "answers") {
    return export_data_set(given);
  }
  ReplaySource source;
  const std::optional<Playlist> playlist = given.choice.load(source);
  if (!playlist) {
    return Exit::answer_is_no;
  }
  if (playlist->serves.size() != 1) {
    throw InputError("--case: export takes one case");
  }
  const ChosenServe& serve = playlist->serves.front();
  const std::string text = exported_text(given, playlist->setup, serve,
                                         source.scenario.method(source.method).resolved_json);
  if (given.output.empty()) {
    fmt::print("{}", text);
  } else {
    OutputFile(given.output, replace_if(given.force)).commit(text);
  }
  print_export_notes(given, playlist->setup, serve.plan);
  return Exit::done;
}

Command::Run declare_export(Arguments& arguments) {
  const auto given = std::make_shared<ExportArguments>();
  given->choice.declare(arguments);
  arguments
      .add("--format", given->format,
           "One motion as a table (csv), a FollowJointTrajectory goal or a MuJoCo model; or any "
           "number of serves as traces, or as a table for judge")
      .one_of({"csv", "ros2", "mjcf", "trace", "answers"})
      .shown_as("csv|ros2|mjcf|trace|answers");
  arguments.add("--rate", given->rate_hz, "csv, trace, answers: rows per second (250)")
      .shown_as("HZ");
  arguments.add("--lead-in", given->lead_in_s, "ros2: the time to reach the first point (5)")
      .between(0, 3600)
      .shown_as("SECONDS");
  arguments.add("--joint-names", given->joint_names, "ros2: in place of those of the URDF")
      .shown_as("A,B,...");
  arguments.add("-o,--output", given->output, "By default, standard output").shown_as("FILE");
  arguments.flag("--force", given->force, "Replace an existing output");
  return [given] { return export_motion(*given); };
}

const Command export_command{
    "export", "Write a serve's motion as CSV, for ROS 2 or for MuJoCo, or serves as a data set",
    "ttserve export serves.h5 --case 3 --rate 500 -o motion.csv\n"
    "  ttserve export serves.h5 --case 3 --format ros2 -o goal.yaml\n"
    "  ttserve export serves.h5 --format trace --rate 200 -o traces.h5",
    declare_export};

}  // namespace
}  // namespace ttserve
