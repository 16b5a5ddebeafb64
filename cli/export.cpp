#include <fmt/format.h>

#include <memory>

#include "cli/replay_choice.hpp"
#include "hw/motion_csv.hpp"
#include "hw/ros2_goal.hpp"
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
                          const ChosenServe& serve) {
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
  for (const std::string& warning : export_warnings(setup, plan, lead_in_s, given.for_ros2())) {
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

Exit export_motion(const ExportArguments& given) {
  if (given.for_ros2() && given.rate_hz) {
    throw InputError("--rate is for --format csv: a ROS 2 goal is exact with a point per node");
  }
  if (!given.for_ros2() && (given.lead_in_s || given.joint_names)) {
    throw InputError("--lead-in and --joint-names are for --format ros2");
  }
  check_not_input(given.output, given.choice.path());
  ReplaySource source;
  const std::optional<Playlist> playlist = given.choice.load(source);
  if (!playlist) {
    return Exit::answer_is_no;
  }
  if (playlist->serves.size() != 1) {
    throw InputError("--case: export takes one case");
  }
  const ChosenServe& serve = playlist->serves.front();
  const std::string text = exported_text(given, playlist->setup, serve);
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
  arguments.add("--format", given->format, "A table, or a FollowJointTrajectory goal (csv)")
      .one_of({"csv", "ros2"})
      .shown_as("csv|ros2");
  arguments.add("--rate", given->rate_hz, "csv: rows per second (250)").shown_as("HZ");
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
    "export", "Write a serve's motion as CSV or for ROS 2, after the preflight of replay",
    "ttserve export serves.h5 --case 3 --rate 500 -o motion.csv\n"
    "  ttserve export serves.h5 --case 3 --format ros2 -o goal.yaml",
    declare_export};

}  // namespace
}  // namespace ttserve
