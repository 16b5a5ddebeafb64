#pragma once

#include <string>

#include "task/request.hpp"

namespace ttserve {

/// Such as "(0.3, free) m with a spin of (20, 0, 0) rps and a short serve", without the name.
std::string request_in_figures(const Request& request);

}  // namespace ttserve
