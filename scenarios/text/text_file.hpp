#pragma once

#include <cstddef>
#include <string>

namespace ttserve {

/// A whole file or pipe. Throws InputError when it cannot be read, or is larger than the limit.
std::string read_bytes(const std::string& path, std::size_t max_mib);

/// UTF-8 with "\n" between lines, from UTF-8, UTF-16, UTF-32 or Windows-1252 with any line ends.
/// Throws InputError on what is not text; `origin` names it.
std::string decode_text(std::string bytes, const std::string& origin);

}  // namespace ttserve
