#include "results/files/unfinished_files.hpp"

#include <unistd.h>

#include <array>
#include <atomic>

namespace ttserve {
namespace {

/// No command writes as many at once. A handler can take no lock, and so needs a fixed array.
std::array<std::atomic<const char*>, 16> unfinished_paths{};

void replace_unfinished(const char* from, const char* to) {
  for (std::atomic<const char*>& slot : unfinished_paths) {
    if (const char* expected = from; slot.compare_exchange_strong(expected, to)) {
      return;
    }
  }
}

}  // namespace

void note_unfinished_file(const char* path) { replace_unfinished(nullptr, path); }
void forget_unfinished_file(const char* path) { replace_unfinished(path, nullptr); }

void remove_unfinished_files() {
  for (const std::atomic<const char*>& slot : unfinished_paths) {
    if (const char* path = slot) {
      ::unlink(path);
    }
  }
}

}  // namespace ttserve
