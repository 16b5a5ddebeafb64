#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <functional>
#include <optional>
#include <type_traits>

#include "sim/interruption.hpp"

// Work that runs beside Python's own threads, and what becomes of it at Ctrl-C and at exit.

namespace ttserve::python {

/// Releases the GIL while it lives. Use it in place of nanobind's gil_scoped_release, with which
/// the process aborts if Python exits while a daemon thread is at work.
class Unlocked {
 public:
  Unlocked();
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked();

 private:
  PyThreadState* state_;
};

/// From now on the process exits only once the work of its daemon threads has stopped.
void stop_work_at_exit();

using InterruptibleWork = std::function<void(const std::atomic<bool>& stop)>;

/// Runs `work` once on each of so many new threads, while Python's own threads go on. Meanwhile it
/// calls `tick` now and then, with the GIL. At Ctrl-C or an error it sets `stop`, waits and throws.
void run_interruptibly(int threads, const InterruptibleWork& work,
                       const std::function<void()>& tick = {});

/// The same for one piece of work that has an answer, and is ended by sim/interruption.hpp. A sweep
/// must not be: it would store the exception as its case's failure.
template <class Work>
auto interruptibly(const Work& work) {
  std::invoke_result_t<Work> answer;
  run_interruptibly(1, [&](const std::atomic<bool>& stop) {
    const Interruption::Scope scope(stop);
    answer = work();
  });
  return answer;
}

/// One per core unless it is given. Throws InputError.
int thread_count(std::optional<int> threads);

}  // namespace ttserve::python
