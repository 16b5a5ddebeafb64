#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "scenarios/design_options.hpp"
#include "scenarios/integrator_study.hpp"
#include "scenarios/keys/keys.hpp"
#include "scenarios/robots/robot_draft.hpp"
#include "scenarios/scenario.hpp"
#include "scenarios/targets.hpp"
#include "task/setup.hpp"

namespace ttserve {

inline constexpr int scenario_format = 1;

/// By the subject of the fit, such as "flights".
using FitWarnings = std::map<std::string, std::vector<std::string>>;

/// What a method may change, as far as it has been read.
struct SetupDraft {
  PlanSetup setup;  ///< Its robot has neither a model nor a home pose yet.
  RobotDraft robot;
  FitWarnings fit_warnings;
  std::optional<AnswerKind> answers;
};

/// What all methods share.
struct ScenarioDraft {
  std::string name = "untitled";
  Targets targets;
  std::optional<IntegratorStudy> integrator_study;
  std::vector<Entry> methods;  ///< To be read over the rest, once that is known.
  std::optional<DesignOptions> design;
};

/// The keys at the top of a scenario.
Keys scenario_keys(ScenarioDraft& scenario, SetupDraft& setup);

/// The keys of one entry of `methods`.
Keys method_keys(std::string& name, SetupDraft& setup);

// The two parts of a resolved scenario.
void shared_keys(Keys& keys, ScenarioDraft& scenario);
void setup_keys(Keys& keys, SetupDraft& draft);

// One table per section, each in its own file.
void ball_keys(Keys& keys, Ball& ball);
void table_keys(Keys& keys, Table& table);
void racket_keys(Keys& keys, Racket& racket);
void toss_keys(Keys& keys, Toss& toss);
void launcher_keys(Keys& keys, LauncherResponse& launcher);
void serve_keys(Keys& keys, ServeOptions& serve);
void return_keys(Keys& keys, ReturnOptions& stroke);
void robot_keys(Keys& keys, MountedRobot& mounted, RobotDraft& draft);
void arm_keys(Keys& keys, ArmOptions& arm);
void clearances_keys(Keys& keys, Clearances& clearances);
void robustness_keys(Keys& keys, RobustnessOptions& robustness);
void replan_keys(Keys& keys, ReplanTrial& replan);
void fit_warnings_key(Keys& keys, FitWarnings& warnings);
void fit_record_key(Keys& keys, FitWarnings& warnings);
void targets_keys(Keys& keys, Targets& targets);
void design_keys(Keys& keys, DesignOptions& design);
void integrator_study_keys(Keys& keys, IntegratorStudy& study);

}  // namespace ttserve
