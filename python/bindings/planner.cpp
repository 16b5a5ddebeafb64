#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <tuple>

#include "hw/ros2_goal.hpp"
#include "python/bindings/answers.hpp"
#include "python/bindings/bindings.hpp"
#include "python/bindings/pickling.hpp"
#include "python/bindings/planner_pool.hpp"
#include "results/padding.hpp"
#include "scenarios/checks.hpp"
#include "scenarios/text/words.hpp"

namespace ttserve::python {
namespace {

using SharedPool = std::shared_ptr<PlannerPool>;

/// Python's Planner. It is not the pool itself, so that plans hold no Python object.
struct PoolHandle {
  SharedPool pool;
};

PoolHandle checked_pool(const Scenario& scenario, const std::string& method) {
  const auto pool = std::make_shared<PlannerPool>(scenario, method);
  std::ignore = pool->method.planner_setup();
  // The first planner finds what is wrong with the setup.
  pool->planners.with([](Planner& /*planner*/) { return true; });
  return {pool};
}

Request checked_request(const PlannerPool& pool, const Target& target, const nb::dict& goals,
                        std::string name, const std::string& where) {
  Request request = request_of(target, goals, std::move(name), where);
  check_lone_request(pool.method.setup.world.table, request, where);
  return request;
}

template <class Use>
PooledPlan plan_unlocked(const SharedPool& pool, const Use& use) {
  // Only a Monte Carlo can take long enough to be worth a thread that waits for Ctrl-C.
  if (pool->method.setup.robustness) {
    return {interruptibly([&] { return pool->planners.with(use); }), pool};
  }
  const Unlocked unlocked;
  return {pool->planners.with(use), pool};
}

PooledPlan plan_one(const PoolHandle& self, nb::handle landing_m, nb::handle spin_rps,
                    std::uint64_t case_index, const nb::dict& goals, const std::string& name) {
  const Target target{vector_of<2>(landing_m, "landing_m"), vector_of<3>(spin_rps, "spin_rps")};
  const Request request = checked_request(*self.pool, target, goals, name, "request");
  return plan_unlocked(self.pool,
                       [&](Planner& planner) { return planner.plan(request, case_index); });
}

void check_same_setup(const PoolHandle& self, const PooledPlan& plan) {
  if (plan.pool != self.pool &&
      plan.pool->method.resolved_json != self.pool->method.resolved_json) {
    throw InputError("this plan was made for another scenario or method than this planner's");
  }
}

PooledPlan replan_one(const PoolHandle& self, const PooledPlan& previous, nb::handle hit_point_m) {
  check_same_setup(self, previous);
  const Vec3 moved_m = vector_of<3>(hit_point_m, "hit_point_m");
  if (!moved_m.allFinite()) {
    throw InputError("hit_point_m must be finite");
  }
  return plan_unlocked(self.pool,
                       [&](Planner& planner) { return planner.replan(previous.plan, moved_m); });
}

/// A ball that the camera lost is no bad input: the running motion stands.
Correction correct_one(const PoolHandle& self, const PooledPlan& plan, double now_s,
                       nb::handle position_m, nb::handle velocity_m_s, double age_s,
                       const Correction* running, const InputRows<6>& covariance,
                       int max_iterations, double deadline_s, double max_deviation_m,
                       double smoothing_s) {
  check_same_setup(self, plan);
  if (covariance.shape(0) != 6) {
    throw InputError("covariance must have the shape (6, 6)");
  }
  const MeasuredBall ball{vector_of<3>(position_m, "position_m"),
                          vector_of<3>(velocity_m_s, "velocity_m_s"), age_s,
                          Eigen::Matrix<double, 6, 6>(covariance.data())};
  const CorrectionOptions options{max_iterations, deadline_s, max_deviation_m, smoothing_s};
  // The corrector names what is wrong with a plan that has no motion.
  const Motion none;
  const Motion& planned = plan.plan.arm ? plan.plan.arm->plan.motion : none;
  const Unlocked unlocked;
  return self.pool->correctors.with([&](Corrector& corrector) -> Correction {
    return corrector.correct(plan.plan, running == nullptr ? planned : running->motion, now_s, ball,
                             options);
  });
}

PlanList plan_many(const PoolHandle& self, const InputRows<5>& rows, std::optional<int> threads,
                   const std::vector<nb::dict>& goals, const std::vector<std::string>& names) {
  std::vector<Request> requests(rows.shape(0));
  for (std::size_t row = 0; row < requests.size(); ++row) {
    requests[row] =
        checked_request(*self.pool, {Vec2(&rows(row, 0)), Vec3(&rows(row, 2))}, goals.at(row),
                        names.at(row), fmt::format("row {}: request", row));
  }
  PlanList list{std::vector<Plan>(requests.size()), self.pool};
  std::atomic<std::size_t> next = 0;
  const auto workers = std::min<std::size_t>(thread_count(threads), requests.size());
  run_interruptibly(static_cast<int>(workers), [&](const std::atomic<bool>& stop) {
    for (std::size_t row = next++; row < requests.size() && !stop; row = next++) {
      list.plans[row] = self.pool->planners.with(
          [&](Planner& planner) { return planner.plan(requests[row], row); });
    }
  });
  return list;
}

/// As a results file would hold them.
nb::dict packed_columns(const PlanList& list) {
  MethodLayout layout = layout_of(list.pool->method, Trajectories::kept);
  if (layout.padded) {
    layout.motion = {layout.motion.joints, 1, 0};
    for (const Plan& plan : list.plans) {
      const Motion& motion = plan.arm.value().plan.motion;
      widen(layout.motion, motion.intervals() + 1, motion.hit_node);
    }
  }
  const std::vector<Column> columns = columns_of(Layout{layout});
  std::vector<std::vector<double>> numbers(columns.size());
  std::vector<std::vector<std::string>> texts(columns.size());
  for (std::size_t row = 0; row < list.plans.size(); ++row) {
    std::string packed;
    pack_case(row, list.plans[row].request(), packed);
    pack_plan(layout, list.plans[row], packed);
    std::string_view rest = packed;
    for (std::size_t index = 0; index < columns.size(); ++index) {
      const std::string_view bytes = take_packed(columns[index], rest);
      if (columns[index].type == h5::Type::text) {
        texts[index].emplace_back(bytes);
      } else {
        unpack_numbers(columns[index], bytes, numbers[index]);
      }
    }
  }
  nb::dict arrays;
  for (std::size_t index = 0; index < columns.size(); ++index) {
    const Column& column = columns[index];
    arrays[column.path.c_str()] = column.type == h5::Type::text
                                      ? column_array(texts[index])
                                      : column_array(column, std::move(numbers[index]));
  }
  return arrays;
}

}  // namespace

Request request_of(const Target& target, const nb::dict& goals, std::string name,
                   const std::string& where) {
  Request request{target.landing_m, target.spin_rps, {}, std::move(name)};
  try {
    for (const auto& [key, value] : goals) {
      const auto goal = nb::cast<std::string>(key);
      if (double number = absent;
          value.is_none() || (!nb::isinstance<nb::str>(value) && nb::try_cast(value, number))) {
        request.goals.set(goal, number);
      } else {
        request.goals.set(goal, nb::str(value).c_str());
      }
    }
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", where, error.what()));
  }
  if (!is_plain_line(request.name)) {
    throw InputError(where + ": the name must be one line of text");
  }
  return request;
}

void bind_planner(nb::module_& module) {
  nb::class_<PlanList> list(module, "PlanList");
  bind_pickling(list);
  list.def_prop_ro("method", [](const PlanList& self) { return self.pool->method.name; })
      .def_prop_ro("size", [](const PlanList& self) { return self.plans.size(); })
      .def("columns", &packed_columns)
      .def("plan",
           [](const PlanList& self, std::size_t row) {
             return PooledPlan{self.plans.at(row), self.pool};
           })
      .def("save", [](const PlanList& self, const std::string& path, bool force) {
        save_plans(*self.pool, self.plans, path, force);
      });

  const auto any = [](const char* name) { return nb::arg(name).none(); };
  nb::class_<PoolHandle> handle(module, "PlannerPool");
  bind_pickling(handle);
  handle
      .def_prop_ro("resolved_json",
                   [](const PoolHandle& self) { return self.pool->method.resolved_json; })
      .def_prop_ro("joint_names",
                   [](const PoolHandle& self) {
                     return urdf_joint_names(self.pool->method.setup.robot.robot);
                   })
      .def("plan", &plan_one, any("landing_m"), any("spin_rps"), nb::arg("case"), nb::arg("goals"),
           nb::arg("name"))
      .def("replan", &replan_one, nb::arg("previous"), any("hit_point_m"))
      .def("correct", &correct_one, nb::arg("plan"), nb::arg("now_s"), nb::arg("position_m"),
           nb::arg("velocity_m_s"), nb::arg("age_s"), any("running"), nb::arg("covariance"),
           nb::arg("max_iterations"), nb::arg("deadline_s"), nb::arg("max_deviation_m"),
           nb::arg("smoothing_s"))
      .def("plan_many", &plan_many, nb::arg("rows"), any("threads"), nb::arg("goals"),
           nb::arg("names"));
  module.def("planner_pool", &checked_pool);
}

}  // namespace ttserve::python
