#pragma once

#include <string>

namespace ttserve {

/// The root of the checkout, for fixtures.
std::string source_dir();

}  // namespace ttserve
