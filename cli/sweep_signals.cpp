#include "cli/sweep_signals.hpp"

#include <unistd.h>

#include <csignal>
#include <string_view>

#include "cli/command.hpp"
#include "results/files/unfinished_files.hpp"

namespace ttserve {
namespace {

std::atomic<bool> sweep_must_stop = false;

void ask_sweep_to_stop(int /*signal*/) {
  constexpr unsigned grace_s = 3;
  if (!sweep_must_stop.exchange(true)) {
    ::alarm(grace_s);
  }
}

/// One press may arrive twice, as `timeout` signals both its child and the child's group.
void ask_to_stop_once(int /*signal*/) {
  if (!sweep_must_stop.exchange(true)) {
    ::alarm(1);
  }
}

void heed_further_signals(int /*signal*/) { abandon_on_signals(); }

void abandon_sweep(int /*signal*/) {
  constexpr std::string_view message = "\nInterrupted. Run again with --resume.\n";
  [[maybe_unused]] const ssize_t count = ::write(STDERR_FILENO, message.data(), message.size());
  ::_exit(static_cast<int>(Exit::interrupted));
}

void abandon_files(int /*signal*/) {
  remove_unfinished_files();
  ::_exit(static_cast<int>(Exit::interrupted));
}

}  // namespace

const std::atomic<bool>& stop_sweep_on_signals() {
  std::signal(SIGALRM, abandon_sweep);
  std::signal(SIGINT, ask_sweep_to_stop);
  std::signal(SIGTERM, ask_sweep_to_stop);
  return sweep_must_stop;
}

const std::atomic<bool>& stop_on_first_signal() {
  std::signal(SIGALRM, heed_further_signals);
  std::signal(SIGINT, ask_to_stop_once);
  std::signal(SIGTERM, ask_to_stop_once);
  return sweep_must_stop;
}

void abandon_on_signals() {
  std::signal(SIGINT, abandon_files);
  std::signal(SIGTERM, abandon_files);
}

}  // namespace ttserve
