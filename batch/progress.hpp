#pragma once

#include <chrono>
#include <cstdio>
#include <string>

namespace ttserve {

/// "12 s", "3 min 20 s" or "2 h 05 min".
std::string duration_text(double duration_s);

/// How far a sweep is: a bar that redraws itself on a terminal, and a line now and then in a log.
class Progress {
 public:
  /// Work that does not come in cases is shown as a share alone.
  enum class Counts { shown, hidden };

  /// `done` cases need no planning. A null stream gets nothing.
  Progress(std::FILE* stream, std::size_t done, std::size_t total, Counts counts = Counts::shown);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  /// Says what was done, and leaves the cursor on a new line.
  ~Progress();

  void update(std::size_t done);

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] double elapsed_s() const;
  void print(const std::string& ending) const;

  std::FILE* stream_;
  bool terminal_;
  Counts counts_;
  std::size_t done_before_;
  std::size_t done_;
  std::size_t total_;
  Clock::time_point start_ = Clock::now();
  double next_print_s_;
};

}  // namespace ttserve
