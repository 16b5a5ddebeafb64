#include "python/bindings/pickling.hpp"

#include <cmath>
#include <deque>
#include <set>

#include "task/goal.hpp"

// All of this runs with the GIL, which guards the static objects.

namespace ttserve::python {

void refuse_pickle() {
  throw InputError("this pickle is damaged, or was made by a newer version of ttserve");
}

// A reason may quote what is not UTF-8.
nb::object state_of(std::string_view text) { return nb::bytes(text.data(), text.size()); }
nb::object state_of(const std::string& text) { return state_of(std::string_view(text)); }

void restore(nb::handle state, std::string& text) {
  const auto bytes = nb::cast<nb::bytes>(state);
  text.assign(bytes.c_str(), bytes.size());
}

void restore(nb::handle state, std::string_view& text) {
  static std::set<std::string> kept;
  std::string read;
  restore(state, read);
  text = *kept.insert(read).first;
}

// By name, since the list of goals may grow.
nb::object state_of(const Goals& goals) {
  nb::dict bounds;
  for (std::size_t index = 0; index < all_goals().size(); ++index) {
    if (!std::isnan(goals[index])) {
      bounds[std::string(all_goals()[index]->name).c_str()] = goals[index];
    }
  }
  return bounds;
}

void restore(nb::handle state, Goals& goals) {
  const auto all = all_goals();
  for (const auto [name, bound] : nb::cast<nb::dict>(state)) {
    const auto goal = std::find(all.begin(), all.end(), goal_named(nb::cast<std::string>(name)));
    if (goal == all.end()) {
      refuse_pickle();
    }
    goals[goal - all.begin()] = nb::cast<double>(bound);
  }
}

nb::object state_of(const std::shared_ptr<PlannerPool>& pool) {
  // Plans that are pickled together then share one copy of the text.
  const nb::object json = nb::module_::import_("sys").attr("intern")(pool->scenario.resolved_json);
  return nb::make_tuple(json, pool->method.name, state_of(pool->scenario.files_read));
}

void restore(nb::handle state, std::shared_ptr<PlannerPool>& pool) {
  // A process of a multiprocessing.Pool is sent the same planner with every task, and every plan
  // that comes back brings it along.
  constexpr std::size_t most_recent = 4;
  struct Restored {
    std::string json;
    std::shared_ptr<PlannerPool> pool;
  };
  static std::deque<Restored> recent;
  const auto json = nb::cast<std::string>(state[0]);
  const auto method = nb::cast<std::string>(state[1]);
  std::vector<std::string> files_read;
  restore(nb::object(state[2]), files_read);
  for (const Restored& one : recent) {
    if (one.json == json && one.pool->method.name == method &&
        one.pool->scenario.files_read == files_read) {
      pool = one.pool;
      return;
    }
  }
  Scenario scenario = parse_scenario(json, "the pickled scenario");
  scenario.files_read = files_read;
  pool = std::make_shared<PlannerPool>(std::move(scenario), method);
  recent.push_front({json, pool});
  recent.resize(std::min(recent.size(), most_recent));
}

}  // namespace ttserve::python
