#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <array>
#include <span>
#include <string>
#include <vector>

#include "python/bindings/threads.hpp"
#include "results/analysis/text_table.hpp"
#include "results/columns.hpp"
#include "sim/input_error.hpp"

// The module ttserve._core. It only converts: python/ttserve gives it its names and its defaults.

namespace ttserve::python {

namespace nb = nanobind;

void bind_plan(nb::module_& module);
void bind_planner(nb::module_& module);
void bind_tracking(nb::module_& module);
void bind_results(nb::module_& module);
void bind_calibration(nb::module_& module);
void bind_design(nb::module_& module);

/// As people read them, and as JSON.
std::array<std::string, 2> table_texts(const std::vector<TextTable>& tables);

using Array = nb::ndarray<nb::numpy, double>;

template <int width>
using InputRows = nb::ndarray<const double, nb::shape<-1, width>, nb::c_contig, nb::device::cpu>;

Array array_of(std::vector<double> values, const std::vector<std::size_t>& shape);

/// A copy. A matrix, which has a column per node, becomes an array with a row per node.
template <class Derived>
Array array_of(const Eigen::PlainObjectBase<Derived>& values) {
  std::vector<std::size_t> shape{static_cast<std::size_t>(values.rows())};
  if constexpr (!Derived::IsVectorAtCompileTime) {
    shape.insert(shape.begin(), values.cols());
  }
  return array_of({values.data(), values.data() + values.size()}, shape);
}

/// A column of results as an array of its own type, with a row per case.
nb::object column_array(const Column& column, std::vector<double> numbers);
nb::object column_array(const std::vector<std::string>& texts);

/// Throws InputError that names the argument.
template <int size>
Eigen::Matrix<double, size, 1> vector_of(nb::handle value, const char* argument) {
  std::array<double, size> numbers{};
  const Eigen::Map<const Eigen::Matrix<double, size, 1>> vector(numbers.data());
  if (!nb::try_cast(value, numbers)) {
    throw InputError(std::string(argument) + " must be " + std::to_string(size) + " numbers, not " +
                     nb::repr(value).c_str());
  }
  return vector;
}

}  // namespace ttserve::python
