#include "scenarios/key_reference.hpp"

#include <fmt/format.h>

#include "scenarios/keys/scenario_keys.hpp"

namespace ttserve {
namespace {

void describe_keys(const Keys& keys, const std::string& prefix,
                   std::vector<KeyDescription>& descriptions) {
  for (const Key& key : keys.all()) {
    const std::optional<Json> value = key.write ? key.write() : std::nullopt;
    const bool shown = value && !value->is(Json::Kind::object);
    descriptions.push_back(
        {prefix + key.name, key.rule, shown ? json_line(*value) : "", key.meaning});
    if (key.members) {
      const bool list = key.rule.starts_with("list");
      describe_keys(Keys(key.members), prefix + key.name + (list ? "[]." : "."), descriptions);
    }
  }
}

std::string table_cell(const std::string& text) {
  std::string cell;
  for (const char character : text) {
    cell += character == '|' ? "\\|" : std::string(1, character);
  }
  return cell;
}

}  // namespace

std::vector<KeyDescription> key_reference() {
  ScenarioDraft scenario;
  SetupDraft setup;
  std::vector<KeyDescription> descriptions;
  describe_keys(scenario_keys(scenario, setup), "", descriptions);
  return descriptions;
}

std::string key_reference_page() {
  constexpr const char* columns = "| Key | Value | Default | Meaning |\n|---|---|---|---|\n";
  std::string top = std::string("### At the top\n\n") + columns;
  std::string sections;
  for (const KeyDescription& key : key_reference()) {
    const bool at_top = key.path.find('.') == std::string::npos;
    if (at_top && key.rule.starts_with("section")) {
      sections += fmt::format("\n### `{}`\n\n{}\n\n{}", key.path, key.meaning, columns);
    } else {
      (at_top ? top : sections) += fmt::format(
          "| `{}` | {} | {} | {} |\n", key.path, key.rule,
          key.default_json.empty() ? "" : '`' + key.default_json + '`', table_cell(key.meaning));
    }
  }
  return top + sections;
}

}  // namespace ttserve
