#pragma once

#include <boost/preprocessor/repetition/enum.hpp>
#include <boost/preprocessor/repetition/enum_params.hpp>
#include <boost/preprocessor/repetition/repeat_from_to.hpp>
#include <ranges>
#include <string_view>
#include <tuple>
#include <type_traits>

#include "python/bindings/bindings.hpp"
#include "python/bindings/planner_pool.hpp"

// Pickling and copying. A struct's state is the list of its fields, which the compiler finds: a new
// field needs no line here, and one at the end keeps its default in an older pickle.

namespace ttserve::python {

/// References to a struct's fields, in order. The most initialisers that it takes is their number.
/// Boost.PFR does this from Boost 1.75 on, which is above our floor.
template <class Struct>
auto fields_of(Struct& value) {
  using Plain = std::remove_const_t<Struct>;
#define TTSERVE_BRACES(z, index, data) \
  {}
#define TTSERVE_TAKES(z, count) \
  requires { Plain{BOOST_PP_ENUM_##z(count, TTSERVE_BRACES, )}; }
#define TTSERVE_TIE(z, count, data)                                                  \
  if constexpr (TTSERVE_TAKES(z, count) && !TTSERVE_TAKES(z, BOOST_PP_INC(count))) { \
    auto& [BOOST_PP_ENUM_PARAMS_Z(z, count, field)] = value;                         \
    return std::tie(BOOST_PP_ENUM_PARAMS_Z(z, count, field));                        \
  } else
  BOOST_PP_REPEAT_FROM_TO(1, 41, TTSERVE_TIE, ) {
    static_assert(sizeof(Plain) == 0, "a pickled struct has from 1 to 40 fields");
  }
#undef TTSERVE_TIE
#undef TTSERVE_TAKES
#undef TTSERVE_BRACES
}

// What is no plain struct has a pair of functions of its own.
nb::object state_of(const Goals& goals);
void restore(nb::handle state, Goals& goals);
nb::object state_of(const std::shared_ptr<PlannerPool>& pool);
void restore(nb::handle state, std::shared_ptr<PlannerPool>& pool);
nb::object state_of(const std::string& text);
void restore(nb::handle state, std::string& text);
nb::object state_of(std::string_view text);
/// The text is kept for ever, like the static one that it stands for.
void restore(nb::handle state, std::string_view& text);

[[noreturn]] void refuse_pickle();

template <class Value>
concept EigenMatrix = std::is_base_of_v<Eigen::PlainObjectBase<Value>, Value>;
template <class Value>
concept Optional = std::is_same_v<Value, std::optional<typename Value::value_type>>;

/// A value as numbers, bytes and lists.
template <class Value>
nb::object state_of(const Value& value) {
  if constexpr (std::is_enum_v<Value>) {
    return nb::cast(static_cast<std::int64_t>(value));
  } else if constexpr (std::is_arithmetic_v<Value>) {
    return nb::cast(value);
  } else if constexpr (EigenMatrix<Value>) {
    return nb::make_tuple(value.rows(), value.cols(),
                          nb::bytes(value.data(), value.size() * sizeof(typename Value::Scalar)));
  } else if constexpr (Optional<Value>) {
    return value ? state_of(*value) : nb::none();
  } else {
    nb::list list;
    if constexpr (std::ranges::range<Value>) {
      for (const auto& item : value) {
        list.append(state_of(item));
      }
    } else {
      std::apply([&](const auto&... field) { (list.append(state_of(field)), ...); },
                 fields_of(value));
    }
    return list;
  }
}

template <EigenMatrix Matrix>
void restore_matrix(nb::handle state, Matrix& matrix) {
  const auto rows = nb::cast<std::uint32_t>(state[0]);
  const auto columns = nb::cast<std::uint32_t>(state[1]);
  const auto bytes = nb::cast<nb::bytes>(state[2]);
  const auto allows = [](int fixed, int most, Eigen::Index size) {
    return fixed == Eigen::Dynamic ? most == Eigen::Dynamic || size <= most : size == fixed;
  };
  constexpr std::size_t width = sizeof(typename Matrix::Scalar);
  if (!allows(Matrix::RowsAtCompileTime, Matrix::MaxRowsAtCompileTime, rows) ||
      !allows(Matrix::ColsAtCompileTime, Matrix::MaxColsAtCompileTime, columns) ||
      bytes.size() != std::size_t{rows} * columns * width) {
    refuse_pickle();
  }
  matrix.resize(rows, columns);
  std::copy_n(bytes.c_str(), bytes.size(), reinterpret_cast<char*>(matrix.data()));
}

template <class Value>
void restore(nb::handle state, Value& value) {
  if constexpr (std::is_enum_v<Value>) {
    value = static_cast<Value>(nb::cast<std::int64_t>(state));
  } else if constexpr (std::is_arithmetic_v<Value>) {
    value = nb::cast<Value>(state);
  } else if constexpr (EigenMatrix<Value>) {
    restore_matrix(state, value);
  } else if constexpr (Optional<Value>) {
    value.reset();
    if (!state.is_none()) {
      restore(state, value.emplace());
    }
  } else {
    const std::size_t size = nb::len(state);
    std::size_t index = 0;
    const auto next = [&](auto& item) {
      if (index < size) {
        restore(nb::object(state[index++]), item);
      }
    };
    if constexpr (requires { value.resize(size); }) {
      value.resize(size);
    }
    if constexpr (std::ranges::range<Value>) {
      std::ranges::for_each(value, next);
    } else {
      std::apply([&](auto&... field) { (next(field), ...); }, fields_of(value));
    }
    if (index < size) {
      refuse_pickle();
    }
  }
}

/// Lets a bound struct be pickled and copied.
template <class Value>
void bind_pickling(nb::class_<Value>& bound) {
  bound.def("__reduce__", [](nb::pointer_and_handle<Value> self) {
    return nb::make_tuple(nb::module_::import_("copyreg").attr("__newobj__"),
                          nb::make_tuple(self.h.type()), state_of(*self.p));
  });
  bound.def("__setstate__", [](Value* self, const nb::list& state) {
    Value value;
    try {
      restore(state, value);
    } catch (const nb::cast_error&) {
      refuse_pickle();
    }
    new (self) Value(std::move(value));
  });
}

}  // namespace ttserve::python
