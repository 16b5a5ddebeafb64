#include "python/bindings/threads.hpp"

#include <cxxabi.h>
#include <fmt/format.h>
#include <pthread.h>
#include <unistd.h>

#include <chrono>
#include <future>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

#include "batch/batch.hpp"
#include "sim/input_error.hpp"

namespace ttserve::python {
namespace {

/// The work that is under way without the GIL.
struct Underway {
  std::atomic<int> unlocked_calls = 0;
  std::mutex mutex;
  std::multiset<std::atomic<bool>*> stops;  ///< One for each thread of `run_interruptibly`.
};

/// It is never destroyed, since threads may outlive the static objects.
Underway*& underway() {
  static auto* work = new Underway;
  return work;
}

/// Counts one thread of `run_interruptibly` as under way.
class Enlisted {
 public:
  explicit Enlisted(std::atomic<bool>& stop) : stop_(&stop) {
    const std::lock_guard lock(underway()->mutex);
    underway()->stops.insert(stop_);
  }
  Enlisted(const Enlisted&) = delete;
  Enlisted& operator=(const Enlisted&) = delete;
  ~Enlisted() {
    const std::lock_guard lock(underway()->mutex);
    underway()->stops.erase(underway()->stops.find(stop_));
  }

 private:
  std::atomic<bool>* stop_;
};

/// Asks all work to stop, and says whether it has.
bool all_work_stopped() {
  const std::lock_guard lock(underway()->mutex);
  for (std::atomic<bool>* stop : underway()->stops) {
    *stop = true;
  }
  return underway()->stops.empty() && underway()->unlocked_calls == 0;
}

/// The destructors of static objects come next, and would free what the work still uses.
void wait_for_work() {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(5);
  while (!all_work_stopped() && std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

/// Python ends a daemon thread that wants the GIL during the exit by unwinding its stack, which
/// aborts in any destructor or handler on the way. So the thread sleeps instead, as it does by
/// itself from Python 3.14 on.
template <class Call>
void or_sleep_at_exit(const Call& call) {
  try {
    call();
  } catch (const abi::__forced_unwind&) {
    for (;;) {
      ::pause();
    }
  }
}

}  // namespace

Unlocked::Unlocked() {
  ++underway()->unlocked_calls;
  state_ = PyEval_SaveThread();  // NOLINT(cppcoreguidelines-prefer-member-initializer): in order.
}

Unlocked::~Unlocked() {
  --underway()->unlocked_calls;
  or_sleep_at_exit([this] { PyEval_RestoreThread(state_); });
}

void stop_work_at_exit() {
  underway();
  Py_AtExit(wait_for_work);
  // A child has none of its parent's other threads.
  pthread_atfork(nullptr, nullptr, [] { underway() = new Underway; });
  // What a sleeping thread holds is never freed, which is no fault to report.
  nanobind::set_leak_warnings(false);
}

void run_interruptibly(int threads, const InterruptibleWork& work,
                       const std::function<void()>& tick) {
  constexpr std::chrono::milliseconds patience(50);
  const auto ends_soon = [&](const std::future<void>& job) {
    const Unlocked unlocked;
    return job.wait_for(patience) == std::future_status::ready;
  };
  std::atomic<bool> stop = false;
  std::vector<std::future<void>> jobs;
  jobs.reserve(threads);
  std::exception_ptr failure;
  try {
    for (int thread = 0; thread < threads; ++thread) {
      jobs.push_back(std::async(std::launch::async, [&] {
        const Enlisted enlisted(stop);
        work(stop);
      }));
    }
    for (std::future<void>& job : jobs) {
      for (bool ended = false; !ended;) {
        ended = ends_soon(job);
        if (PyErr_CheckSignals() != 0) {
          throw nanobind::python_error();
        }
        if (tick) {
          or_sleep_at_exit(tick);
        }
      }
      job.get();
    }
    return;
  } catch (...) {
    // No thread can be put to sleep from within a handler.
    failure = std::current_exception();
  }
  stop = true;
  {
    const Unlocked unlocked;
    jobs.clear();  // Each waits for its thread.
  }
  std::rethrow_exception(failure);
}

int thread_count(std::optional<int> threads) {
  constexpr int most = 1024;
  if (threads && (*threads < 1 || *threads > most)) {
    throw InputError(fmt::format("threads must be from 1 to {}, not {}", most, *threads));
  }
  return threads.value_or(available_threads());
}

}  // namespace ttserve::python
