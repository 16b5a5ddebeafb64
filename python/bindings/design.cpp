#include "batch/design/design.hpp"

#include "python/bindings/bindings.hpp"
#include "results/files/output_file.hpp"

namespace ttserve::python {
namespace {

/// At Ctrl-C the best cell so far is written, and then the interrupt goes on its way.
std::array<std::string, 2> design_to_file(const Scenario& scenario, const std::string& output,
                                          const std::string& method, std::optional<int> threads,
                                          bool force, const nb::callable& show_progress) {
  check_output_path(output, replace_if(force));
  std::atomic<double> share_done = 0;
  const DesignRequest request{method, thread_count(threads),
                              [&](double share) { share_done = share; }};
  Design design;
  run_interruptibly(
      1,
      [&](const std::atomic<bool>& stop) {
        design = design_cell(scenario, request, stop);
        OutputFile(output, replace_if(force)).commit(design.scenario_json);
      },
      [&] { show_progress(share_done.load()); });
  return table_texts(design.tables);
}

}  // namespace

void bind_design(nb::module_& module) {
  module.def("design", &design_to_file, nb::arg("scenario"), nb::arg("output"), nb::arg("method"),
             nb::arg("threads").none(), nb::arg("force"), nb::arg("show_progress"));
}

}  // namespace ttserve::python
