#pragma once

#include <string>
#include <vector>

namespace ttserve {

struct KeyDescription {
  std::string path;  ///< Such as "serve.weights.spin".
  std::string rule;
  std::string default_json;  ///< Empty where the key has no value until it is given.
  std::string meaning;
};

/// Every key of a scenario, each section before its members.
std::vector<KeyDescription> key_reference();

/// The same as Markdown, with a table per section.
std::string key_reference_page();

}  // namespace ttserve
