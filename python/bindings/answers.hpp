#pragma once

#include <nanobind/nanobind.h>

#include <cstdint>
#include <exception>
#include <mutex>

#include "batch/batch.hpp"
#include "judge/answer.hpp"

namespace ttserve::python {

/// Python's Request.
struct NumberedRequest {
  Request request;
  std::uint64_t case_index = 0;
};

void bind_answers(nanobind::module_& module);
void bind_cell(nanobind::module_& module);

/// `goals` maps a goal's name to a number, a word or None. Errors begin with `where`.
Request request_of(const Target& target, const nanobind::dict& goals, std::string name,
                   const std::string& where);
nanobind::dict goals_dict(const Goals& asked);

/// Takes what `ttserve._answers.plain` gives.
Answer answer_of(nanobind::handle plain);

/// The methods of a sweep that are written in Python. They are called one at a time.
class PythonMethods {
 public:
  /// `ask(name, request)` gives a plain answer. It must outlive this, and this the sweep.
  explicit PythonMethods(nanobind::handle ask) : ask_(ask) {}

  MakePlanCase maker();

  /// Throws what ended the sweep, such as a KeyboardInterrupt, if a method did.
  void rethrow() const;

 private:
  nanobind::handle ask_;
  std::mutex turn_;
  std::exception_ptr error_;
};

}  // namespace ttserve::python
