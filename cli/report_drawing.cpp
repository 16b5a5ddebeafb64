#include "cli/report_drawing.hpp"

#include <fmt/core.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <filesystem>
#include <system_error>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// A file in memory. Unlike a pipe it never fills up, so neither process waits for the other.
class MemoryFile {
 public:
  explicit MemoryFile(const std::string& text = {})
      : descriptor_(memfd_create("ttserve-report", MFD_CLOEXEC)) {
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
      throw std::system_error(errno, std::generic_category(), "cannot hold the report in memory");
    }
  }

  int descriptor_;
};

/// Beside the program in a build folder, and above it once installed.
std::filesystem::path python_folder(const std::filesystem::path& program) {
  for (const auto& prefix : {program.parent_path(), program.parent_path().parent_path()}) {
    if (std::filesystem::exists(prefix / "share/ttserve/python/ttserve_report/main.py")) {
      return prefix / "share/ttserve/python";
    }
  }
  throw InputError(fmt::format("the report's package is missing from {}; install ttserve again",
                               (program.parent_path() / "../share/ttserve/python").string()));
}

/// The wait status of a command with that standard input and output.
int run_between(std::vector<std::string> command, const MemoryFile& in, const MemoryFile& out) {
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (std::string& word : command) {
    words.push_back(word.data());
  }
  words.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, in.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, out.descriptor(), STDOUT_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words.front(), &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw InputError(fmt::format("cannot run {}: {}; install python3, or set TTSERVE_PYTHON",
                                 command.front(), std::strerror(error)));
  }
  // Ctrl-C reaches the child too, which then ends with the status for it.
  const auto handler = std::signal(SIGINT, SIG_IGN);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  std::signal(SIGINT, handler);
  return status;
}

}  // namespace

Drawing draw_report(const std::string& contents, const std::vector<std::string>& arguments) {
  const auto program = std::filesystem::read_symlink("/proc/self/exe");
  // Debian's modules belong to this interpreter, which need not be the python3 on the PATH. With -I
  // neither the working folder nor the user's own modules can shadow them.
  const char* python = std::getenv("TTSERVE_PYTHON");
  std::vector<std::string> command{
      python != nullptr ? python : "/usr/bin/python3",
      "-I",
      "-B",
      "-c",
      "import sys; sys.path.insert(0, sys.argv.pop(1)); from ttserve_report.main import run; run()",
      python_folder(program),
      "--program=" + program.string()};
  command.insert(command.end(), arguments.begin(), arguments.end());
  const MemoryFile page;
  const int status = run_between(command, MemoryFile(contents), page);
  if (WIFEXITED(status) && WEXITSTATUS(status) == 0) {
    return {Exit::done, page.text()};
  }
  if (WIFSIGNALED(status) && WTERMSIG(status) != SIGINT) {
    throw std::runtime_error(fmt::format("the drawing was ended: {}", strsignal(WTERMSIG(status))));
  }
  return {WIFSIGNALED(status) ? Exit::interrupted : Exit::bad_input, {}};
}

}  // namespace ttserve
