#include <fmt/format.h>

#include <boost/algorithm/string/replace.hpp>
#include <memory>
#include <numeric>

#include "batch/sweep.hpp"
#include "python/bindings/answers.hpp"
#include "python/bindings/bindings.hpp"
#include "results/build_info.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve::python {
namespace {

/// A damaged file, or a quote that was cut short, need not be UTF-8.
nb::object lenient_text(const std::string& text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

/// The library's advice names the options of the command line.
void raise_in_python_words(const std::exception_ptr& thrown, void* python_type) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    std::string message = error.what();
    boost::replace_all(message, "--force", "force=True");
    boost::replace_all(message, "--resume", "resume=True");
    boost::replace_all(message, "--rate", "rate_hz");
    boost::replace_all(message, "--set", "override");
    PyErr_SetObject(static_cast<PyObject*>(python_type), lenient_text(message).ptr());
  }
}

void bind_scenario(nb::module_& module) {
  nb::class_<Scenario>(module, "Scenario")
      .def_ro("resolved_json", &Scenario::resolved_json)
      .def_ro("warnings", &Scenario::warnings)
      .def("check_not_input", [](const Scenario& scenario, const std::string& output) {
        check_not_inputs(output, scenario.files_read);
      });
  module.def("scenario_to_sweep", &scenario_to_sweep);
  module.def("parse_scenario", &parse_scenario);
}

}  // namespace

Array array_of(std::vector<double> values, const std::vector<std::size_t>& shape) {
  using Values = std::vector<double>;
  auto* owned = new Values(std::move(values));
  owned->reserve(1);  // An empty array needs an address too.
  const nb::capsule owner(owned, [](void* held) noexcept { delete static_cast<Values*>(held); });
  return {owned->data(), shape.size(), shape.data(), owner};
}

nb::object column_array(const Column& column, std::vector<double> numbers) {
  std::vector<std::size_t> shape{numbers.size() / column.values};
  shape.insert(shape.end(), column.row_shape.begin(), column.row_shape.end());
  nb::object array = nb::cast(array_of(std::move(numbers), shape));
  if (column.type == h5::Type::flag) {
    return array.attr("__eq__")(1);
  }
  return column.type == h5::Type::integer ? array.attr("astype")("int64") : array;
}

nb::object column_array(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) {
    list.append(lenient_text(text));
  }
  return nb::module_::import_("numpy").attr("array")(list, "object");
}

}  // namespace ttserve::python

NB_MODULE(_core, module) {
  using namespace ttserve::python;
  module.attr("__version__") = std::string(ttserve::build_info().version);
  const nb::exception<ttserve::InputError> input_error(module, "InputError", PyExc_ValueError);
  input_error.attr("__doc__") = "Bad input. Its message names the cause.";
  nb::register_exception_translator(raise_in_python_words, input_error.ptr());
  stop_work_at_exit();
  bind_scenario(module);
  bind_plan(module);
  bind_tracking(module);
  bind_planner(module);
  bind_answers(module);
  bind_cell(module);
  bind_results(module);
  bind_calibration(module);
  bind_design(module);
}
