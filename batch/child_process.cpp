#include "batch/child_process.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <system_error>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// A file in memory. Unlike a pipe it never fills up, so neither process waits for the other.
class MemoryFile {
 public:
  explicit MemoryFile(const std::string& text = {})
      : descriptor_(memfd_create("ttserve", MFD_CLOEXEC)) {
    check(pwrite(descriptor_, text.data(), text.size(), 0), text.size());
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { close(descriptor_); }

  [[nodiscard]] int descriptor() const { return descriptor_; }

  [[nodiscard]] std::string text() const {
    std::string text(lseek(descriptor_, 0, SEEK_END), '\0');
    check(pread(descriptor_, text.data(), text.size(), 0), text.size());
    return text;
  }

 private:
  static void check(ssize_t moved, std::size_t size) {
    if (moved != static_cast<ssize_t>(size)) {
      throw std::system_error(errno, std::generic_category(),
                              "cannot hold a program's text in memory");
    }
  }

  int descriptor_;
};

}  // namespace

ChildEnd run_child(std::vector<std::string> command, const std::string& input,
                   std::string_view advice, std::string_view unset) {
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (std::string& word : command) {
    words.push_back(word.data());
  }
  words.push_back(nullptr);
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (const std::string_view text = *variable; text.substr(0, text.find('=')) != unset) {
      variables.push_back(*variable);
    }
  }
  variables.push_back(nullptr);
  const MemoryFile in(input);
  const MemoryFile out;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, in.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, out.descriptor(), STDOUT_FILENO);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, words.front(), &actions, nullptr, words.data(), variables.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw InputError(
        fmt::format("cannot run {}: {}. {}", command.front(), std::strerror(error), advice));
  }
  // Ctrl-C reaches the child too, which then ends with the status for it.
  const auto handler = std::signal(SIGINT, SIG_IGN);
  int status = -1;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  std::signal(SIGINT, handler);
  return {status, out.text()};
}

}  // namespace ttserve
