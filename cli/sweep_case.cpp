#include "cli/sweep_case.hpp"

#include <fmt/format.h>

#include "results/case_choice.hpp"
#include "results/columns.hpp"
#include "results/request_text.hpp"
#include "solvers/planner.hpp"

namespace ttserve {
namespace {

IterationLog case_log(const std::string& method) {
  fmt::print(stderr, "Method {}\n{:<10} {:>9} {:>16} {:>10} {:>10} {:>9}\n", method, "solver",
             "iteration", "cost", "violation", "optimality", "step");
  return [](const Iteration& at) {
    fmt::print(stderr, "{:<10} {:>9} {:>16.9e} {:>10.2e} {:>10.2e} {:>9.3g}\n", at.solver,
               at.number, at.cost, at.violation, at.optimality, at.step);
  };
}

std::string packed_value_text(const Column& column, std::string_view bytes) {
  if (column.type == h5::Type::text) {
    return std::string(bytes);
  }
  std::vector<double> numbers;
  unpack_numbers(bytes, numbers);
  std::string text;
  for (const double number : numbers) {
    text += fmt::format("{}{:.9g}", text.empty() ? "" : " ", number);
  }
  return text;
}

void print_case_row(const Method& method, const Plan& plan) {
  const MethodLayout layout = layout_of(method, Trajectories::left_out);
  std::string packed;
  pack_plan(layout, plan, packed);
  std::string_view rest = packed;
  fmt::print("\nMethod {}\n", method.name);
  for (const Column& column : columns_of(layout)) {
    if (const std::string text = packed_value_text(column, take_packed(column, rest));
        !text.empty()) {
      fmt::print("  {:<29} {}\n", column.path.substr(method_path(method.name, "").size()), text);
    }
  }
}

}  // namespace

std::vector<MethodPlans> rerun_case(const Scenario& scenario, std::int64_t case_index, bool log) {
  const Request request = request_of_case(scenario, case_index);
  fmt::print("Case {}{}: land at {}\n", case_index, request.name.empty() ? "" : ", " + request.name,
             request_in_figures(request));
  std::vector<MethodPlans> plans;
  for (const Method& method : scenario.methods) {
    std::fflush(stdout);
    Planner planner(method.planner_setup(), log ? case_log(method.name) : IterationLog());
    plans.push_back({method.name, {planner.plan(request, case_index)}});
    print_case_row(method, plans.back().plans.front());
  }
  return plans;
}

}  // namespace ttserve
