#pragma once

#include <cstddef>

namespace ttserve {

/// How often this thread has asked for heap memory, through `new`, Eigen or C.
std::size_t allocations();

}  // namespace ttserve
