#pragma once

#include <filesystem>

namespace ttserve {

/// Prints a results file's tables to standard output, as `ttserve show` does with no option.
void print_summary(const std::filesystem::path& file);

}  // namespace ttserve
