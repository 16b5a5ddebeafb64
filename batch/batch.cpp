#include "batch/batch.hpp"

#include <oneapi/tbb/enumerable_thread_specific.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <new>
#include <utility>

namespace ttserve {
namespace {

/// Consecutive cases that one thread plans. How cases fall into blocks changes no answer.
struct Block {
  std::size_t first = 0;
  std::size_t end = 0;
  std::size_t planned = 0;
  std::string packed;
};

/// Cuts a range into blocks that are long enough to hide the cost of passing them on, and short
/// enough that little is lost with them and that all threads finish together.
class BlockCutter {
 public:
  BlockCutter(std::size_t first, std::size_t end, int threads, std::size_t row_bytes)
      : first_(first),
        next_(first),
        end_(end),
        threads_(threads),
        most_(std::clamp<std::size_t>(max_block_bytes / row_bytes, 1, max_block_cases)),
        in_flight_(
            std::clamp(max_bytes_in_flight / (most_ * row_bytes), 2 * threads_, 1024 * threads_)) {}

  [[nodiscard]] bool finished() const { return next_ == end_; }

  /// How many blocks may wait behind a slow one before the other threads stall.
  [[nodiscard]] std::size_t in_flight() const { return in_flight_; }

  Block next() {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
    const std::size_t started = (next_ - first_) / threads_;
    const double by_time = static_cast<double>(started) * block_s / (elapsed.count() + block_s);
    const std::size_t by_rest = (end_ - next_) / (4 * threads_);
    const std::size_t size = std::min({static_cast<std::size_t>(by_time), by_rest, most_});
    const std::size_t first = std::exchange(next_, next_ + std::max<std::size_t>(size, 1));
    return {first, next_};
  }

 private:
  static constexpr double block_s = 0.002;
  static constexpr std::size_t max_block_cases = 32;
  static constexpr std::size_t max_block_bytes = 64U << 10U;
  static constexpr std::size_t max_bytes_in_flight = 128U << 20U;

  std::size_t first_;
  std::size_t next_;
  std::size_t end_;
  std::size_t threads_;
  std::size_t most_;
  std::size_t in_flight_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

Plan failed_plan(const Method& method, const std::string& why) {
  Plan plan;
  plan.hit_point_m = method.setup.serve.hit_point_m;
  plan.serve.outcome.reason = "the planner failed: " + why;
  plan.arm.emplace().outcome.reason = plan.serve.outcome.reason;
  return plan;
}

}  // namespace

struct Batch::State {
  /// One method on one thread.
  struct MethodWorker {
    PlanCase plan;
    std::string packed;
  };

  const Scenario& scenario;
  Layout layout;
  MakePlanCase make;
  tbb::enumerable_thread_specific<std::vector<MethodWorker>> workers;

  std::vector<MethodWorker>& local_workers() {
    std::vector<MethodWorker>& local = workers.local();
    while (local.size() < layout.size()) {
      local.push_back({make(scenario.methods[local.size()])});
    }
    return local;
  }

  void plan(std::size_t method, const Request& request, std::size_t index,
            MethodWorker& worker) const {
    worker.packed.clear();
    try {
      pack_plan(layout[method], worker.plan(request, index), worker.packed);
    } catch (const std::bad_alloc&) {
      throw;  // It is the machine's failure, not the case's.
    } catch (const std::exception& error) {
      pack_plan(layout[method], failed_plan(scenario.methods[method], error.what()), worker.packed);
      // Its workspace may be half updated, and the next answer must not depend on that.
      worker.plan = make(scenario.methods[method]);
    }
  }

  [[nodiscard]] std::size_t row_bytes() const {
    std::size_t bytes = 0;
    for (const Column& column : columns_of(layout)) {
      bytes += column.values * sizeof(double);
    }
    return bytes;
  }
};

int available_threads() { return tbb::info::default_concurrency(); }

Batch::Batch(const Scenario& scenario, Trajectories trajectories, MakePlanCase make)
    : state_(new State{scenario, layout_of(scenario, trajectories), std::move(make)}) {
  state_->local_workers();
}

Batch::~Batch() = default;

const Layout& Batch::layout() const { return state_->layout; }

void Batch::plan_row(std::size_t case_index, std::string& packed) {
  std::vector<State::MethodWorker>& workers = state_->local_workers();
  const Request request = state_->scenario.targets.request(case_index);
  // The methods take turns to go first, so that noise and cold caches fall on all alike.
  for (std::size_t turn = 0; turn < workers.size(); ++turn) {
    const std::size_t method = (case_index + turn) % workers.size();
    state_->plan(method, request, case_index, workers[method]);
  }
  pack_case(case_index, request, packed);
  for (const State::MethodWorker& worker : workers) {
    packed += worker.packed;
  }
}

void Batch::run(std::size_t first, std::size_t end, int threads, const std::atomic<bool>& stop,
                const Sink& sink) {
  BlockCutter cutter(first, end, threads, state_->row_bytes());
  // An exception that crosses the pipeline leaks the blocks in flight, so the sink's waits here.
  std::exception_ptr sink_error;
  std::atomic<bool> sink_failed = false;
  std::atomic<bool> abandoned = false;
  const auto ending = [&] { return stop || sink_failed || abandoned; };
  const auto cut = [&](tbb::flow_control& flow) {
    if (cutter.finished() || ending()) {
      flow.stop();
      return Block{};
    }
    return cutter.next();
  };
  const auto plan = [&](Block block) {
    try {
      for (; block.first + block.planned < block.end && !ending(); ++block.planned) {
        plan_row(block.first + block.planned, block.packed);
      }
    } catch (const RunAbandoned&) {
      abandoned = true;
    }
    return block;
  };
  std::size_t delivered = first;
  const auto deliver = [&](const Block& block) {
    if (sink_failed || block.first != delivered || block.planned == 0) {
      return;
    }
    try {
      sink(block.packed, block.planned);
      delivered += block.planned;
    } catch (...) {
      sink_error = std::current_exception();
      sink_failed = true;
    }
  };

  constexpr std::size_t main_thread_stack_bytes = 8U << 20U;
  const tbb::global_control stack(tbb::global_control::thread_stack_size, main_thread_stack_bytes);
  const tbb::global_control allowed(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena(threads).execute([&] {
    using Mode = tbb::filter_mode;
    tbb::parallel_pipeline(cutter.in_flight(),
                           tbb::make_filter<void, Block>(Mode::serial_in_order, cut) &
                               tbb::make_filter<Block, Block>(Mode::parallel, plan) &
                               tbb::make_filter<Block, void>(Mode::serial_in_order, deliver));
  });
  if (sink_error) {
    std::rethrow_exception(sink_error);
  }
  if (abandoned) {
    throw RunAbandoned();
  }
}

}  // namespace ttserve
