#include <algorithm>
#include <array>
#include <utility>

#include "scenarios/design_options.hpp"
#include "scenarios/keys/scenario_keys.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve {
namespace {

std::optional<Bounds> read_choice(const Entry& entry, Range range) {
  if (entry.is_null()) {
    return std::nullopt;
  }
  const std::vector<Entry> ends =
      entry.is(Json::Kind::list) ? entry.items(2, 2, "numbers [from, to]") : std::vector(2, entry);
  const Bounds bounds{ends[0].number(range), ends[1].number(range)};
  if (bounds.lowest > bounds.highest) {
    entry.must_be("[from, to] in rising order");
  }
  return bounds;
}

Json choice_json(const std::optional<Bounds>& bounds) {
  return bounds ? numbers_json({bounds->lowest, bounds->highest}) : Json();
}

void choice_key(Keys& keys, const std::string& name, std::optional<Bounds>& field, Range range,
                const std::string& meaning) {
  keys.add({name, "number or [from, to]," + range.words() + ", or null", meaning,
            [&field, range](const Entry& entry) { field = read_choice(entry, range); },
            [&field] { return choice_json(field); }});
}

void home_choice_key(Keys& keys, std::vector<std::optional<Bounds>>& ranges) {
  const auto read = [&ranges](const Entry& entry) {
    ranges.clear();
    if (!entry.is_null()) {
      for (const Entry& joint : entry.items(min_joints, max_joints, "ranges, one per joint")) {
        ranges.push_back(read_choice(joint, within(1e4)));
      }
    }
  };
  const auto write = [&ranges] {
    Json list = Json::list();
    for (const std::optional<Bounds>& range : ranges) {
      list.items.push_back(choice_json(range));
    }
    return ranges.empty() ? Json() : list;
  };
  keys.add(
      {"home_deg", "per joint a number, [from, to] or null; or null",
       "The home pose. By default each joint may rest anywhere but near the ends of its range.",
       read, write});
}

void keep_key(Keys& keys, DesignOptions& design) {
  const std::array<std::pair<std::string, bool*>, 4> parts{{{"base", &design.keep_base},
                                                            {"launcher", &design.keep_launcher},
                                                            {"mount", &design.keep_mount},
                                                            {"home", &design.keep_home}}};
  const auto read = [parts](const Entry& entry) {
    for (const auto& part : parts) {
      *part.second = false;
    }
    for (const Entry& item :
         entry.is(Json::Kind::list) ? entry.items(0, parts.size(), "parts") : std::vector{entry}) {
      const auto* part =
          std::ranges::find(parts, item.json->text, &std::pair<std::string, bool*>::first);
      if (part == parts.end()) {
        item.must_be("one of base, launcher, mount, home");
      }
      *part->second = true;
    }
  };
  const auto write = [parts] {
    Json list = Json::list();
    for (const auto& [name, kept] : parts) {
      if (*kept) {
        list.items.push_back(Json::string(name));
      }
    }
    return list;
  };
  keys.add({"keep", "list of base, launcher, mount, home",
            "These stay as the scenario has them, but for a range that is given below.", read,
            write});
}

}  // namespace

void design_keys(Keys& keys, DesignOptions& design) {
  keep_key(keys, design);
  choice_key(keys, "base_x_m", design.base_x_m, within(5),
             "By default up to 0.8 m beyond either side line.");
  choice_key(keys, "base_y_m", design.base_y_m, within(5),
             "By default from 1.4 m behind the server's end line to 0.6 m before it.");
  choice_key(keys, "base_z_m", design.base_z_m, within(5),
             "By default from the floor to 0.3 m above the table; for a robot that does not stand "
             "upright, within 0.4 m of its own height.");
  choice_key(keys, "base_yaw_deg", design.base_yaw_deg, within(360), "By default any.");
  choice_key(keys, "base_roll_deg", design.base_roll_deg, within(180),
             "By default the scenario's own.");
  choice_key(keys, "base_pitch_deg", design.base_pitch_deg, within(180),
             "By default the scenario's own.");
  choice_key(keys, "launcher_x_m", design.launcher_x_m, within(5),
             "By default up to 0.3 m beyond either side line.");
  choice_key(keys, "launcher_y_m", design.launcher_y_m, between(-5, 0),
             "By default up to 0.6 m behind the end line.");
  choice_key(keys, "handle_m", design.handle_m, positive_up_to(1),
             "From the flange to the blade's middle; by default 0.18 to 0.3 m.");
  choice_key(keys, "handle_bend_deg", design.handle_bend_deg, between(0, 120),
             "Between the handle and the flange's axis; by default up to 60°.");
  choice_key(
      keys, "handle_twist_deg", design.handle_twist_deg, within(180),
      "The blade's turn about the handle, from where it faces the bend; by default within 90°.");
  home_choice_key(keys, design.home_deg);
  keys.add("pedestal_radius_m", design.pedestal_radius_m, between(0, 1),
           "An upright robot stands on a column of this radius.");
  keys.add("held_out_fraction", design.held_out_fraction, between(0, 0.9),
           "This share of the requests is kept out of the search, to test its answer.");
  keys.add("effort", design.effort, between(0.001, 1000),
           "Scales the search's work. At 1 it takes some four minutes of one core.");
  keys.add("seed", design.seed, {}, "Seeds the search, and the choice of what is held out.");
}

DesignOptions design_options_of(const Scenario& scenario) {
  const Layer layer{parse_json(scenario.resolved_json, scenario.name), scenario.name};
  DesignOptions design;
  if (const Json* section = layer.json.find("design")) {
    Keys([&](Keys& keys) { design_keys(keys, design); }).read({&layer, section, "design"});
  }
  return design;
}

}  // namespace ttserve
