#pragma once

#include "task/serve_options.hpp"

namespace ttserve {

/// Throws InputError, naming the option, its value and the rule.
void check_options(const ServeOptions& options);

}  // namespace ttserve
