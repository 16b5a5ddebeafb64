#include "tests/support/source_dir.hpp"

std::string ttserve::source_dir() { return TTSERVE_SOURCE_DIR; }
