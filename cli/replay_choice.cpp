#include "cli/replay_choice.hpp"

#include <fmt/format.h>

#include "hw/choice.hpp"
#include "hw/preflight.hpp"
#include "hw/replay_text.hpp"
#include "results/analysis/run.hpp"
#include "results/case_choice.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// As `--case` would have them; nothing if no case will do.
std::optional<std::string> chosen_cases(const ChoiceArguments& given, const Results& results,
                                        const std::string& method) {
  const bool spin_given = given.topspin_rps || given.sidespin_rps;
  if (given.target_m.empty()) {
    if (spin_given) {
      throw InputError("--topspin and --sidespin choose a case only together with --target");
    }
    if (given.cases.empty() && results.size() != 1) {
      throw InputError(fmt::format("{} has {} cases: choose with --case or --target", given.file,
                                   results.size()));
    }
    return given.cases.empty() ? std::to_string(results.case_index(0))
                               : numbered_cases(results, given.cases);
  }
  if (!given.cases.empty()) {
    throw InputError("choose with --case or with --target, not with both");
  }
  const Vec2 target_m(given.target_m.data());
  const Vec3 spin_rps(-given.topspin_rps.value_or(0), 0, given.sidespin_rps.value_or(0));
  const auto nearest =
      nearest_case(results, method, target_m, spin_given ? std::optional(spin_rps) : std::nullopt);
  if (!nearest) {
    return std::nullopt;
  }
  const Target found = placed_targets(results, method, {results.row_of(*nearest), 1}).front();
  fmt::print(stderr, "The nearest is case {}, whose target is {:.3f} m away.\n", *nearest,
             (found.landing_m - target_m).norm());
  return std::to_string(*nearest);
}

bool passes_preflight(const Playlist& playlist, const char* context) {
  const std::optional<std::string> refusal = preflight(playlist);
  if (refusal) {
    fmt::print(stderr, "ttserve: {}{}\n", context, *refusal);
  }
  return !refusal;
}

}  // namespace

void ChoiceArguments::declare(Arguments& arguments) {
  arguments.add("file", file, "The results of plan or sweep")
      .required()
      .shown_as("FILE.h5[:METHOD]");
  arguments.add("--case", cases, "The case, counted from 0, or its name").shown_as("K|NAME");
  arguments.add("--target", target_m, "Or the valid case nearest to this landing point, in metres")
      .values(2)
      .between(-5, 5)
      .shown_as("X Y");
  arguments.add("--topspin", topspin_rps, "With --target; 1 rps counts as 1 cm")
      .between(-1000, 1000)
      .shown_as("RPS");
  arguments.add("--sidespin", sidespin_rps, "Likewise").between(-1000, 1000).shown_as("RPS");
  arguments.add("--method", method, "Where the file has several").shown_as("NAME");
  arguments.add("--apex", apex_m, "Replan for the measured apex of the toss, in metres")
      .values(3)
      .shown_as("X Y Z");
  scenario.declare_overrides(arguments);
}

std::string ChoiceArguments::path() const { return RunName(file).path; }

std::optional<Playlist> ChoiceArguments::load(ReplaySource& source) const {
  const RunName name(file);
  if (!method.empty() && !name.method.empty() && method != name.method) {
    throw InputError(fmt::format("{} and --method {} name two methods", file, method));
  }
  const Results results(name.path);
  source.results_path = name.path;
  source.method = results.method(method.empty() ? name.method : method);
  source.scenario = scenario.parse(results.scenario_json(), name.path);
  const std::optional<std::string> list = chosen_cases(*this, results, source.method);
  if (!list) {
    fmt::print(stderr, "ttserve: no case of {} has a valid arm motion\n", file);
    return std::nullopt;
  }
  Playlist playlist{source.scenario.method(source.method).setup,
                    choose_serves(results, source.method, parse_cases(*list, repeats))};
  const Method& played = source.scenario.method(source.method);
  if (played.answers && !apex_m.empty()) {
    throw InputError(fmt::format(
        "--apex plans a serve again, but the answers of the method {} came from outside",
        played.name));
  }
  if (playlist.setup.serve.planner != PlannerKind::joint && !played.answers) {
    for (ChosenServe& serve : playlist.serves) {
      serve.plan.apex_m = absent;  // The toss is the scenario's, which --set may have changed.
    }
  }
  // With --apex the serves are planned again, for a launcher that is wherever that is.
  if (apex_m.empty()) {
    playlist.planned = results.scenario().method(source.method).setup;
  }
  if (!passes_preflight(playlist, "")) {
    return std::nullopt;
  }
  if (!apex_m.empty()) {
    replan_for_apex(playlist, Vec3(apex_m.data()));
    if (!passes_preflight(playlist, "replanned for that apex, ")) {
      return std::nullopt;
    }
    fmt::print(stderr, "{}", replanning_in_words(playlist));
  }
  for (const std::string& caution : cautions(playlist)) {
    fmt::print(stderr, "ttserve: warning: {}\n", caution);
  }
  return playlist;
}

}  // namespace ttserve
