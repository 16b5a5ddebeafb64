#include "batch/progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <string_view>

namespace ttserve {
namespace {

constexpr double redraw_s = 0.1;
// A log's lines thin out, so that a sweep of days does not fill it.
constexpr double first_line_s = 2;
constexpr double longest_silence_s = 60;

bool can_redraw(std::FILE* stream) {
  const char* kind = std::getenv("TERM");
  return stream != nullptr && ::isatty(::fileno(stream)) == 1 &&
         (kind == nullptr || std::string_view(kind) != "dumb");
}

/// The text after a bar, in one row of the terminal: a line that wraps cannot be redrawn.
std::string with_bar(std::FILE* stream, double share, const std::string& text) {
  winsize window{};
  const bool known = ::ioctl(::fileno(stream), TIOCGWINSZ, &window) == 0 && window.ws_col > 0;
  const int columns = known ? window.ws_col : 80;
  const int width = std::min(columns - 66, 40);
  std::string bar;
  if (width >= 5) {
    const auto filled = static_cast<std::size_t>(share * width);
    bar = "[" + std::string(filled, '#') + std::string(width - filled, '.') + "] ";
  }
  return "\r" + (bar + text).substr(0, columns - 1) + "\x1b[K";
}

}  // namespace

std::string duration_text(double duration_s) {
  const long long seconds = std::llround(duration_s);
  if (seconds < 10) {
    return fmt::format("{:.{}f} s", duration_s, duration_s < 1 ? 2 : 1);
  }
  if (seconds < 60) {
    return fmt::format("{} s", seconds);
  }
  return seconds < 3600 ? fmt::format("{} min {:02} s", seconds / 60, seconds % 60)
                        : fmt::format("{} h {:02} min", seconds / 3600, seconds / 60 % 60);
}

Progress::Progress(std::FILE* stream, std::size_t done, std::size_t total, Counts counts)
    : stream_(stream),
      terminal_(can_redraw(stream)),
      counts_(counts),
      done_before_(done),
      done_(done),
      total_(total),
      next_print_s_(terminal_ ? 0 : first_line_s) {}

Progress::~Progress() {
  if (stream_ != nullptr && done_ > done_before_) {
    print("in " + duration_text(elapsed_s()));
    std::fputs(terminal_ ? "\n" : "", stream_);
  }
}

double Progress::elapsed_s() const {
  return std::chrono::duration<double>(Clock::now() - start_).count();
}

void Progress::update(std::size_t done) {
  done_ = done;
  const double now_s = elapsed_s();
  if (stream_ == nullptr || now_s < next_print_s_ || done_ == done_before_ || done_ == total_) {
    return;
  }
  next_print_s_ = now_s + (terminal_ ? redraw_s : std::min(now_s, longest_silence_s));
  const double case_s = now_s / static_cast<double>(done_ - done_before_);
  print(duration_text(case_s * static_cast<double>(total_ - done_)) + " left");
}

void Progress::print(const std::string& ending) const {
  const double rate = static_cast<double>(done_ - done_before_) / elapsed_s();
  const std::string counts =
      fmt::format("{}/{} cases, {:.{}f}/s, ", done_, total_, rate, rate < 100 ? 2 : 0);
  const std::string text = fmt::format("{:3} %  {}{}", 100 * done_ / total_,
                                       counts_ == Counts::shown ? counts : "", ending);
  const double share = static_cast<double>(done_) / static_cast<double>(total_);
  // Not fmt::print, which throws: a log that cannot be written is no reason to stop a sweep.
  std::fputs((terminal_ ? with_bar(stream_, share, text) : text + "\n").c_str(), stream_);
}

}  // namespace ttserve
