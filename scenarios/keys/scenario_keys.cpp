#include "scenarios/keys/scenario_keys.hpp"

#include <fmt/format.h>

namespace ttserve {
namespace {

constexpr std::size_t max_methods = 200;
constexpr std::size_t max_name_bytes = 200;

void pass_over(const Entry& /*entry*/) {}

std::string read_name(const Entry& entry) {
  std::string name = entry.text();
  if (name.size() > max_name_bytes) {
    entry.must_be(fmt::format("a text of up to {} bytes", max_name_bytes));
  }
  return name;
}

}  // namespace

void setup_keys(Keys& keys, SetupDraft& draft) {
  PlanSetup& setup = draft.setup;
  keys.section("ball", setup.world.ball, ball_keys, "The ball and its flight.");
  keys.section("table", setup.world.table, table_keys,
               "The table and its bounce. The four restitution constants are stand-ins, since the "
               "paper gives none.");
  keys.section("racket", setup.world.racket, racket_keys, "The rubber's impact.");
  keys.section("toss", setup.toss, toss_keys, "A vertical toss from below the hit point.");
  keys.section("launcher", setup.launcher, launcher_keys,
               "How the launcher departs from what it is told, as `fit landings` finds it. Plans "
               "do not change; `replay` allows for it.");
  keys.section("serve", setup.serve, serve_keys, "The ball's problem and its solver.");
  keys.section("return", setup.serve.return_stroke, return_keys,
               "With this section, an incoming ball is returned from `serve.hit_point_m`.");
  keys.section(
      "robot", [&draft](Keys& robot) { robot_keys(robot, draft.setup.robot, draft.robot); },
      "The arm, where it stands, and its racket. A key per joint takes one number for all joints, "
      "or a list in which null keeps the model's figure.");
  keys.section("arm", setup.arm, arm_keys,
               "The arm's problem and its solver. Without this section only the ball is planned.");
  keys.section("clearances", setup.clearances, clearances_keys,
               "What a full motion keeps clear of.");
  keys.section(
      "robustness", setup.robustness, robustness_keys,
      "With this section, each serve gets a landing ellipse and a probability of success.");
  keys.section(
      "replan", setup.replan, replan_keys,
      "A trial of each plan. Its hit point is moved at random and the second plan is the result; "
      "or, with `lead_s`, its toss is scattered and corrected for in flight.");
  Key& answers = keys.choice(
      "answers", draft.answers,
      {{"null", std::nullopt}, {"strokes", AnswerKind::strokes}, {"motions", AnswerKind::motions}},
      "Marks a method whose answers came from outside. `ttserve judge` and Python's `sweep` set "
      "it.");
  answers.write = [&draft, write = answers.write] {
    return draft.answers ? write() : std::nullopt;
  };
  fit_warnings_key(keys, draft.fit_warnings);
}

void shared_keys(Keys& keys, ScenarioDraft& scenario) {
  keys.section("targets", scenario.targets, targets_keys,
               "The cases of a sweep: one of `grid`, `random`, `file` and `list`.");
  keys.section(
      "integrator_study", scenario.integrator_study, integrator_study_keys,
      "With this section, a sweep measures fixed-step schemes against DOP853 and plans nothing.");
  keys.section(
      "design", scenario.design, design_keys,
      "What `ttserve design` may choose; it needs no such section. A single number fixes a "
      "value. Other commands ignore this.");
}

Keys scenario_keys(ScenarioDraft& scenario, SetupDraft& setup) {
  Keys keys;
  // `format` and `extends` are read when the layers are gathered.
  keys.add({"format", std::to_string(scenario_format), "The version of this format.", pass_over,
            [] { return Json::number(scenario_format); }});
  keys.add("name", scenario.name, "A title for tables and reports.").read =
      [&scenario](const Entry& entry) { scenario.name = read_name(entry); };
  keys.add({"extends", "file or shipped scenario, or a list of them",
            "What this scenario starts from, in order.", pass_over});
  keys.add({"methods", fmt::format("list of 1 to {} objects, or null", max_methods),
            "Each has a `name`, and any sections but the targets, which are read over the rest. "
            "Without it there is one method, `default`.",
            [&scenario](const Entry& entry) {
              scenario.methods =
                  entry.is_null() ? std::vector<Entry>() : entry.items(1, max_methods, "objects");
            }});
  setup_keys(keys, setup);
  fit_record_key(keys, setup.fit_warnings);
  keys.add({"designed", "anything", "What `ttserve design` records for its report.", pass_over});
  shared_keys(keys, scenario);
  return keys;
}

Keys method_keys(std::string& name, SetupDraft& setup) {
  Keys keys;
  keys.add({"name", "", "", [&name](const Entry& entry) {
              name = read_name(entry);
              if (name.empty() || name == "." || name == ".." || name.find('/') < name.size()) {
                entry.must_be(R"(a method's name that is not empty, "." or "..", and has no "/")",
                              "it names a group in the results file");
              }
            }});
  setup_keys(keys, setup);
  return keys;
}

}  // namespace ttserve
