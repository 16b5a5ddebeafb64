#pragma once

#include <string>
#include <vector>

#include "scenarios/keys/entry.hpp"

namespace ttserve {

/// A file or shipped scenario, after all that it extends. An empty source has no layers.
std::vector<Layer> source_layers(const std::string& source);

/// The same from text.
std::vector<Layer> text_layers(const std::string& bytes, const std::string& origin);

/// `key.path=value` as a scenario of that one key. The value is JSON, or else text.
Layer override_layer(const std::string& assignment);

}  // namespace ttserve
