#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "results/columns.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve {

/// Plans one method's cases, on one thread.
using PlanCase = std::function<Plan(const Request& request, std::size_t case_index)>;
using MakePlanCase = std::function<PlanCase(const Method& method)>;

/// A PlanCase throws this to end the run, where any other exception only fails its case.
struct RunAbandoned {};

/// With a Planner.
PlanCase make_planner(const Method& method);

/// The cores that this process may use.
int available_threads();

/// The engine: cases times methods, over TBB.
class Batch {
 public:
  /// Gets the packed rows of some consecutive cases. Calls come one at a time and in order.
  using Sink = std::function<void(std::string_view packed_rows, std::size_t cases)>;

  /// Throws what `make` throws on a method that cannot be planned with. Keeps `scenario` in use.
  Batch(const Scenario& scenario, Trajectories trajectories, MakePlanCase make = make_planner);
  Batch(const Batch&) = delete;
  Batch& operator=(const Batch&) = delete;
  ~Batch();

  [[nodiscard]] const Layout& layout() const;

  /// Appends one case's packed row. A planner that throws gives a row with its message as reason.
  void plan_row(std::size_t case_index, std::string& packed);

  /// Plans the cases in [first, end). Once `stop` is set it starts no more, and the sink has had
  /// an unbroken run from `first`. Throws what the sink throws, and RunAbandoned.
  void run(std::size_t first, std::size_t end, int threads, const std::atomic<bool>& stop,
           const Sink& sink);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ttserve
