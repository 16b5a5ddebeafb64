#include <variant>

#include "batch/fitting.hpp"
#include "batch/simulation.hpp"
#include "python/bindings/bindings.hpp"
#include "results/files/output_file.hpp"
#include "scenarios/measurements/fitted_scenario.hpp"

namespace ttserve::python {
namespace {

nb::dict arrays_of(const SimulatedTable& table) {
  nb::dict arrays;
  for (const SimulatedColumn& column : table.columns) {
    const auto to_array = [&]<class Value>(const std::vector<Value>& values) {
      if constexpr (std::is_same_v<Value, std::string>) {
        return column_array(values);
      } else {
        const h5::Type whole = column.flag ? h5::Type::flag : h5::Type::integer;
        return column_array({.type = std::is_integral_v<Value> ? whole : h5::Type::real},
                            {values.begin(), values.end()});
      }
    };
    arrays[column.name.c_str()] = std::visit(to_array, column.values);
  }
  return arrays;
}

nb::dict simulate_rows(const InputRows<9>& rows, const Scenario& scenario,
                       const std::string& method, std::optional<int> threads) {
  std::vector<ObservedServe> states(rows.shape(0));
  for (std::size_t row = 0; row < states.size(); ++row) {
    states[row].start = {Vec3(&rows(row, 0)), Vec3(&rows(row, 3)), Vec3(&rows(row, 6))};
  }
  const PlanSetup& setup = method_for_world(scenario, method).setup;
  return arrays_of(
      interruptibly([&] { return simulate_states(setup, states, 0, thread_count(threads)); }));
}

nb::dict simulate_file(const std::string& source, const std::optional<Scenario>& other,
                       const std::string& method, const std::vector<std::string>& overrides) {
  return arrays_of(
      interruptibly([&] { return simulate_results(source, other, method, overrides); }));
}

/// The fitted scenario, which holds the record of the fit. It is also written, if there is a path.
std::string fit_and_write(const FitRequest& request, const std::string& path, bool force) {
  std::optional<OutputFile> output;
  if (!path.empty()) {
    check_not_inputs(path, fit_inputs(request));
    output.emplace(path, replace_if(force));
  }
  const FitResult result = interruptibly([&] { return fit_files(request); });
  if (output) {
    output->commit(result.scenario_json);
  }
  return result.scenario_json;
}

}  // namespace

void bind_calibration(nb::module_& module) {
  module.def("simulate", &simulate_rows, nb::arg("rows"), nb::arg("scenario"), nb::arg("method"),
             nb::arg("threads").none());
  module.def("simulate_results", &simulate_file, nb::arg("source"), nb::arg("other").none(),
             nb::arg("method"), nb::arg("overrides"));

  nb::class_<TrackerOptions>(module, "TrackerOptions")
      .def(nb::init<std::string, std::string, std::string, std::string, double>());
  nb::class_<FitRequest>(module, "FitRequest")
      .def(nb::init<>())
      .def_rw("subject", &FitRequest::subject)
      .def_rw("data", &FitRequest::data)
      .def_rw("scenario", &FitRequest::scenario)
      .def_rw("method", &FitRequest::method)
      .def_rw("velocity_delay_s", &FitRequest::velocity_delay_s)
      .def_rw("tracker", &FitRequest::tracker)
      .def_rw("overrides", &FitRequest::overrides);
  module.def("fit", &fit_and_write);
}

}  // namespace ttserve::python
