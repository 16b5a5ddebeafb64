#include "scenarios/scenario.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scenarios/checks.hpp"
#include "scenarios/findings.hpp"
#include "scenarios/keys/scenario_keys.hpp"
#include "scenarios/layers.hpp"
#include "scenarios/resolved.hpp"
#include "scenarios/robots/mounting.hpp"
#include "scenarios/target_file.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"
#include "task/cell.hpp"

namespace ttserve {
namespace {

Entry top_of(const Layer& layer) { return {&layer, &layer.json, ""}; }

void check_one_kind_of_targets(const Entry& top) {
  const Json* targets = top.json->find("targets");
  if (targets != nullptr &&
      std::count_if(targets->items.begin(), targets->items.end(),
                    [](const Json& kind) { return !kind.is(Json::Kind::null); }) > 1) {
    top.member(*targets).fail("must hold only one of grid, random, file and list");
  }
}

void check_method_entry(const Entry& method) {
  for (const char* shared :
       {"targets", "integrator_study", "design", "methods", "extends", "format"}) {
    if (const Json* item = method.json->find(shared)) {
      method.member(*item).fail("a method may not have this key, since all methods share it");
    }
  }
  if (method.json->find("name") == nullptr) {
    method.must_be("an object with a name");
  }
}

/// The path of the first value that an override takes from a method; empty if there is none.
std::string overridden_key(const Json& override_json, const Json& method) {
  for (const Json& item : override_json.items) {
    const Json* own = method.find(item.key);
    if (own == nullptr || item.same_as(*own)) {
      continue;
    }
    if (!item.is(Json::Kind::object) || !own->is(Json::Kind::object)) {
      return item.key;
    }
    if (const std::string inner = overridden_key(item, *own); !inner.empty()) {
      return item.key + '.' + inner;
    }
  }
  return "";
}

/// An override within a section does not bring back a section that a method has removed.
bool removes_section_of(const Json& method, const Json& override_json) {
  const Json& section = override_json.items.front();
  const Json* own = method.find(section.key);
  return own != nullptr && own->is(Json::Kind::null);
}

/// Gives the defaults that depend on other keys their values, and checks the whole.
void finish_setup(SetupDraft& draft, const Findings& findings) {
  PlanSetup& setup = draft.setup;
  setup.serve.search = setup.serve.chosen_search();
  if (setup.toss.launch_speed_m_s) {
    setup.toss.fall_m = 0;
  }
  if (draft.answers &&
      (setup.replan || (*draft.answers == AnswerKind::motions ? !plans_full_motions(setup)
                                                              : setup.arm.has_value()))) {
    findings.fail("answers",
                  "motions need arm.motion \"full\" and strokes no arm section, and neither takes "
                  "a replan section");
  }
  PlanSetup checked = setup;
  if (draft.answers && setup.serve.planner == PlannerKind::joint && !setup.arm) {
    checked.arm.emplace();  // A user's strokes may have the joint planner's choice of toss.
  }
  check_setup(checked, findings);
  mount_robot(draft.robot, setup, findings);
}

/// Reads the files, then each method over them, then the overrides over each method.
class ScenarioResolver {
 public:
  ScenarioResolver(std::vector<Layer> files, const std::vector<std::string>& overrides)
      : files_(std::move(files)),
        findings_(files_.empty() ? "the default scenario" : files_.back().origin,
                  scenario_.warnings) {
    for (const std::string& assignment : overrides) {
      overrides_.push_back(override_layer(assignment));
    }
  }

  Scenario resolve() && {
    for (const Layer& file : files_) {
      read_top(file, base_, findings_);
      scenario_.files_read.push_back(file.origin);
    }
    Findings shared_findings = findings_;
    SetupDraft unused;
    for (const Layer& layer : overrides_) {
      read_top(layer, unused, shared_findings);
    }
    if (draft_.methods.empty()) {
      add_method(nullptr);
    }
    for (const Entry& method : draft_.methods) {
      add_method(&method);
    }
    scenario_.name = draft_.name;
    scenario_.integrator_study = draft_.integrator_study;
    load_targets(shared_findings);
    check_targets(scenario_.targets, scenario_.methods.front().setup.world.table, shared_findings);
    scenario_.resolved_json = json_page(resolved());
    return std::move(scenario_);
  }

 private:
  void read_top(const Layer& layer, SetupDraft& setup, Findings& findings) {
    scenario_keys(draft_, setup).read(top_of(layer));
    check_one_kind_of_targets(top_of(layer));
    findings.note(top_of(layer));
  }

  void add_method(const Entry* listed) {
    std::string name = "default";
    SetupDraft draft = base_;
    Findings findings = findings_;
    if (listed != nullptr) {
      check_method_entry(*listed);
      method_keys(name, draft).read(*listed);
      if (std::any_of(scenario_.methods.begin(), scenario_.methods.end(),
                      [&](const Method& other) { return other.name == name; })) {
        listed->fail(fmt::format("two methods are named \"{}\"; each needs its own name", name));
      }
      findings.note({listed->layer, listed->json, ""});
      findings.name_method(name);
    }
    apply_overrides(listed != nullptr ? *listed->json : Json(), draft, findings);
    finish_setup(draft, findings);
    repeat_fit_warnings(draft.fit_warnings);
    setups_.push_back(Keys([&](Keys& keys) { setup_keys(keys, draft); }).write());
    scenario_.methods.push_back(
        {name, std::move(draft.setup), json_page(setups_.back()), draft.answers});
  }

  void repeat_fit_warnings(const FitWarnings& warnings) {
    std::vector<std::string>& repeated = scenario_.fit_warnings;
    for (const auto& [subject, texts] : warnings) {
      for (const std::string& text : texts) {
        std::string line = fmt::format("{}: its constants come from a `fit {}` that warned: {}",
                                       findings_.origin(), excerpt(subject), text);
        if (std::find(repeated.begin(), repeated.end(), line) == repeated.end()) {
          scenario_.warnings.push_back(line);
          repeated.push_back(std::move(line));
        }
      }
    }
  }

  void apply_overrides(const Json& method, SetupDraft& draft, Findings& findings) const {
    ScenarioDraft unused;
    for (const Layer& layer : overrides_) {
      if (removes_section_of(method, layer.json)) {
        continue;
      }
      scenario_keys(unused, draft).read(top_of(layer));
      findings.note(top_of(layer));
      const std::string key = overridden_key(layer.json, method);
      if (!key.empty() && key != "name") {
        findings.warn(key, "it holds for every method, also for those that set this key");
      }
    }
  }

  /// Leaves in the draft what the resolved scenario says of the targets.
  void load_targets(const Findings& findings) {
    scenario_.targets = draft_.targets;
    const auto* file = std::get_if<TargetFile>(&draft_.targets.source);
    if (file == nullptr) {
      return;
    }
    if (file->path.empty()) {
      findings.fail("targets.large_file", "needs the key path");
    }
    scenario_.files_read.push_back(file->path);
    const bool recorded = !file->checksum.empty();
    try {
      Targets targets = read_requests(file->path, scenario_.warnings);
      // A record may be of the targets alone, from before their goals and names were read.
      if (recorded && file->checksum.find('-') == std::string::npos) {
        targets.details.clear();
      }
      const TargetFile record = record_requests(file->path, targets);
      if (recorded && record.checksum != file->checksum) {
        return;
      }
      draft_.targets = targets.size() > max_listed_targets ? Targets{record} : targets;
      scenario_.targets = std::move(targets);
    } catch (const InputError& error) {
      // A results file must open without its targets' file.
      if (!recorded) {
        findings.fail("targets.file", error.what());
      }
    }
  }

  Json resolved() {
    std::vector<Json*> setups;
    for (Json& setup : setups_) {
      setups.push_back(&setup);
    }
    Json whole = Json::object();
    whole.add("format", Json::number(scenario_format));
    whole.add("name", Json::string(draft_.name));
    for (const Json& part :
         {take_common(setups), Keys([&](Keys& keys) { shared_keys(keys, draft_); }).write()}) {
      whole.items.insert(whole.items.end(), part.items.begin(), part.items.end());
    }
    Json& methods = whole.add("methods", Json::list());
    for (std::size_t index = 0; index < setups_.size(); ++index) {
      Json& method = methods.items.emplace_back(Json::object());
      method.add("name", Json::string(scenario_.methods[index].name));
      method.items.insert(method.items.end(), setups_[index].items.begin(),
                          setups_[index].items.end());
    }
    return whole;
  }

  std::vector<Layer> files_;
  std::vector<Layer> overrides_;
  Scenario scenario_;
  Findings findings_;
  ScenarioDraft draft_;
  SetupDraft base_;
  std::vector<Json> setups_;  ///< Per method.
};

}  // namespace

const PlanSetup& Method::planner_setup() const {
  if (answers) {
    throw InputError(fmt::format(
        "the answers of the method \"{}\" came from outside, so ttserve cannot plan them: choose "
        "another method, or hand them in again with `ttserve judge` or Python's sweep",
        excerpt(name)));
  }
  return setup;
}

const Method& Scenario::method(const std::string& method_name) const {
  std::vector<std::string> names;
  for (const Method& one : methods) {
    if (one.name == method_name || (method_name.empty() && methods.size() == 1)) {
      return one;
    }
    names.push_back(one.name);
  }
  throw InputError(method_name.empty()
                       ? "the scenario has several methods; name one of " + joined(names)
                       : fmt::format("there is no method \"{}\"; the scenario has {}",
                                     excerpt(method_name), joined(names)));
}

Scenario load_scenario(const std::string& source, const std::vector<std::string>& overrides) {
  return ScenarioResolver(source_layers(source), overrides).resolve();
}

Scenario parse_scenario(const std::string& json, const std::string& origin,
                        const std::vector<std::string>& overrides) {
  return ScenarioResolver(text_layers(json, origin), overrides).resolve();
}

}  // namespace ttserve
