#include "results/analysis/integrator_errors.hpp"

#include <algorithm>
#include <array>

#include "results/analysis/run.hpp"

namespace ttserve {
namespace {

struct StudyColumn {
  const char* name;
  const char* unit;
  double IntegratorError::*member;
};

constexpr std::array<StudyColumn, 4> study_columns{
    {{"step_s", "s", &IntegratorError::step_s},
     {"time_s", "s", &IntegratorError::time_s},
     {"mean_error_m", "m", &IntegratorError::mean_error_m},
     {"max_error_m", "m", &IntegratorError::max_error_m}}};

template <class Value>
std::vector<Value> gather(std::span<const IntegratorError> errors, Value IntegratorError::*member) {
  std::vector<Value> values;
  for (const IntegratorError& error : errors) {
    values.push_back(error.*member);
  }
  return values;
}

TextTable& begin_scheme_row(TextTable& table, const IntegratorError& error) {
  return table.row()
      .text("scheme", "Scheme", error.scheme)
      .number("step_s", "Step (s)", error.step_s);
}

}  // namespace

void write_integrator_errors(const h5::File& file, const std::vector<IntegratorError>& errors) {
  const h5::Group group = file.add_group(integrator_study_kind);
  group.add_texts("scheme", gather(errors, &IntegratorError::scheme));
  for (const StudyColumn& column : study_columns) {
    group.add_numbers(column.name, gather(errors, column.member), column.unit);
  }
}

std::vector<IntegratorError> read_integrator_errors(const h5::File& file) {
  const h5::Group group = file.group(integrator_study_kind);
  std::vector<IntegratorError> errors;
  for (const std::string& scheme : group.dataset("scheme").texts()) {
    errors.push_back({scheme});
  }
  for (const StudyColumn& column : study_columns) {
    const std::vector<double> values = group.dataset(column.name).numbers({0, errors.size()});
    for (std::size_t row = 0; row < errors.size(); ++row) {
      errors[row].*column.member = values.at(row);
    }
  }
  return errors;
}

TextTable integrator_table(const std::vector<IntegratorError>& errors) {
  TextTable table(
      "integrators", "Position error against DOP853",
      "Over all starts: the mean along the flight, and the mean and maximum at its end.");
  for (auto first = errors.begin(); first != errors.end();) {
    const auto last = std::find_if(first + 1, errors.end(), [&](const IntegratorError& error) {
      return error.scheme != first->scheme || error.step_s != first->step_s;
    });
    const IntegratorError& end = *(last - 1);
    begin_scheme_row(table, end)
        .number("mean_error_mm", "Mean (mm)",
                milli * mean(gather({first, last}, &IntegratorError::mean_error_m)))
        .number("end_s", "End (s)", end.time_s)
        .number("end_mean_error_mm", "Mean at the end (mm)", milli * end.mean_error_m)
        .number("end_max_error_mm", "Maximum at the end (mm)", milli * end.max_error_m);
    first = last;
  }
  return table;
}

TextTable integrator_error_table(const std::vector<IntegratorError>& errors) {
  TextTable table("integrator_error", "Position error against DOP853 over time");
  for (const IntegratorError& error : errors) {
    begin_scheme_row(table, error)
        .number("time_s", "Time (s)", error.time_s)
        .number("mean_error_mm", "Mean (mm)", milli * error.mean_error_m)
        .number("max_error_mm", "Maximum (mm)", milli * error.max_error_m);
  }
  return table;
}

}  // namespace ttserve
