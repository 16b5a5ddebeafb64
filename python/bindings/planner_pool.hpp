#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "scenarios/scenario.hpp"
#include "solvers/corrector.hpp"
#include "solvers/planner.hpp"

namespace ttserve::python {

/// Planners or correctors of one setup, as many as are in use at once, so that any threads may
/// share them. Which one answers makes no difference: none carries anything from call to call.
template <class Worker>
class WorkerPool {
 public:
  explicit WorkerPool(const PlanSetup& setup) : setup_(setup) {}

  /// A worker that throws is not kept, as its workspace may be half updated.
  template <class Use>
  auto with(const Use& use) {
    Worker worker = borrow();
    auto answer = use(worker);
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(worker));
    return answer;
  }

 private:
  Worker borrow() {
    std::unique_lock lock(mutex_);
    if (idle_.empty()) {
      lock.unlock();
      return Worker(setup_);
    }
    Worker worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  const PlanSetup& setup_;
  std::mutex mutex_;
  std::vector<Worker> idle_;
};

/// One method of a scenario, ready to plan with.
struct PlannerPool {
  PlannerPool(Scenario whole, const std::string& method_name)
      : scenario(std::move(whole)), method(scenario.method(method_name)) {}

  const Scenario scenario;
  const Method& method;
  WorkerPool<Planner> planners{method.setup};
  WorkerPool<Corrector> correctors{method.setup};
};

/// Python's Plan, which knows what it was planned with.
struct PooledPlan {
  Plan plan;
  std::shared_ptr<PlannerPool> pool;

  [[nodiscard]] const PlanSetup& setup() const { return pool->method.setup; }
};

/// The answers to many requests.
struct PlanList {
  std::vector<Plan> plans;
  std::shared_ptr<PlannerPool> pool;
};

/// Writes plans of the pool's method as a results file.
void save_plans(const PlannerPool& pool, std::vector<Plan> plans, const std::string& path,
                bool force);

}  // namespace ttserve::python
