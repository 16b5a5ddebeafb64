#include "scenarios/differences.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scenarios/resolved.hpp"
#include "scenarios/scenario.hpp"
#include "scenarios/text/words.hpp"

namespace ttserve {
namespace {

std::string shown_value(const Json* json) {
  return json == nullptr ? "absent" : excerpt(json_line(*json));
}

bool is_list_of_rows(const Json& json) {
  return json.is(Json::Kind::list) && !json.items.empty() && !json.items.front().items.empty();
}

/// These say where something came from, and change no answer.
bool is_a_record(const std::string& key) {
  return key == "targets.large_file.path" || key == "fit_warnings" || key == "design" ||
         key == "robot.model.flange_link";
}

void compare_values(const std::string& key, const Json* before, const Json* after,
                    std::vector<Difference>& found);

void compare_members(const std::string& prefix, const Json& before, const Json& after,
                     std::vector<Difference>& found) {
  for (const Json& item : before.items) {
    compare_values(prefix + item.key, &item, after.find(item.key), found);
  }
  for (const Json& item : after.items) {
    if (before.find(item.key) == nullptr) {
      compare_values(prefix + item.key, nullptr, &item, found);
    }
  }
}

/// Long lists differ in their length, or else in the first row that does.
void compare_rows(const std::string& key, const Json& before, const Json& after,
                  std::vector<Difference>& found) {
  const std::size_t count = before.items.size();
  if (count != after.items.size()) {
    found.push_back(
        {key, fmt::format("{} entries", count), fmt::format("{} entries", after.items.size())});
    return;
  }
  for (std::size_t row = 0; row < count; ++row) {
    if (!before.items[row].same_as(after.items[row])) {
      compare_values(fmt::format("{}[{}]", key, row), &before.items[row], &after.items[row], found);
      return;
    }
  }
}

void compare_values(const std::string& key, const Json* before, const Json* after,
                    std::vector<Difference>& found) {
  const bool both = before != nullptr && after != nullptr;
  if ((both && before->same_as(*after)) || is_a_record(key)) {
    return;
  }
  if (both && before->is(Json::Kind::object) && after->is(Json::Kind::object)) {
    compare_members(key + '.', *before, *after, found);
  } else if (both && is_list_of_rows(*before) && is_list_of_rows(*after)) {
    compare_rows(key, *before, *after, found);
  } else {
    found.push_back({key, shown_value(before), shown_value(after)});
  }
}

/// An object with each method's whole scenario under the method's name.
Json whole_methods(Json scenario) {
  const Json* listed = scenario.find("methods");
  const std::vector<Json> methods =
      listed != nullptr && !listed->items.empty() ? listed->items : std::vector{Json::object()};
  std::erase_if(scenario.items, [](const Json& item) { return item.key == "methods"; });
  Json whole = Json::object();
  for (Json method : methods) {
    const Json* name = method.find("name");
    Json& merged = whole.add(name != nullptr ? name->text : "default", scenario);
    std::erase_if(method.items, [](const Json& item) { return item.key == "name"; });
    merge_over(merged, method);
  }
  return whole;
}

Json method_names(const Json& whole) {
  Json names = Json::list();
  for (const Json& method : whole.items) {
    names.items.push_back(Json::string(method.key));
  }
  return names;
}

struct MethodDifferences {
  std::string name;
  std::vector<Difference> found;

  [[nodiscard]] bool has(const Difference& wanted) const {
    return std::any_of(found.begin(), found.end(), [&](const Difference& one) {
      return one.key == wanted.key && one.before == wanted.before && one.after == wanted.after;
    });
  }
};

}  // namespace

std::vector<Difference> differences(const std::string& before_json, const std::string& after_json) {
  const Json before = whole_methods(parse_json(before_json, "the first scenario"));
  const Json after = whole_methods(parse_json(after_json, "the second scenario"));
  std::vector<Difference> all;
  const Json names_before = method_names(before);
  const Json names_after = method_names(after);
  compare_values("methods", &names_before, &names_after, all);

  // Methods are paired by name, or else the first with the first.
  std::vector<MethodDifferences> pairs;
  for (const Json& method : before.items) {
    if (const Json* partner = after.find(method.key)) {
      compare_members("", method, *partner,
                      pairs.emplace_back(MethodDifferences{method.key}).found);
    }
  }
  if (pairs.empty()) {
    compare_members("", before.items.front(), after.items.front(), all);
  }
  for (const MethodDifferences& pair : pairs) {
    for (const Difference& one : pair.found) {
      if (!std::all_of(pairs.begin(), pairs.end(), [&](const auto& any) { return any.has(one); })) {
        all.push_back({"methods." + pair.name + '.' + one.key, one.before, one.after});
      } else if (&pair == pairs.data()) {
        all.push_back(one);
      }
    }
  }
  return all;
}

std::vector<Difference> differences_since(const std::string& stored_json, const std::string& origin,
                                          const std::string& resolved_json) {
  if (stored_json == resolved_json) {
    return {};
  }
  return differences(parse_scenario(stored_json, origin).resolved_json, resolved_json);
}

}  // namespace ttserve
