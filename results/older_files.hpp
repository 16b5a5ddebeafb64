#pragma once

#include <string>
#include <vector>

#include "results/hdf5/hdf5.hpp"

// The values of columns in a file that was written before they existed. Each function works them
// out from the file's scenario and its other columns; the table in columns.cpp names it.

namespace ttserve {

class Results;

/// Some rows of one group of a method.
struct OlderRows {
  const Results& results;
  std::string method;  ///< Empty for a column of the cases.
  std::string group;   ///< Such as "serve/".
  h5::Rows rows;       ///< With their count, never `rest`.
};

/// One of the two functions, or none for a column that every file has.
struct OlderValues {
  using Numbers = std::vector<double> (*)(const OlderRows&);
  using Texts = std::vector<std::string> (*)(const OlderRows&);
  static constexpr std::size_t max_text_bytes = 16;

  OlderValues() = default;
  OlderValues(Numbers function) : numbers(function) {}  // NOLINT(google-explicit-constructor)
  OlderValues(Texts function) : texts(function) {}      // NOLINT(google-explicit-constructor)

  [[nodiscard]] bool exist() const { return numbers != nullptr || texts != nullptr; }

  Numbers numbers = nullptr;
  Texts texts = nullptr;
};

std::vector<double> older_absent(const OlderRows& part);
std::vector<double> older_false(const OlderRows& part);
std::vector<std::string> older_empty(const OlderRows& part);

std::vector<double> older_apex_m(const OlderRows& part);
std::vector<double> older_launch_speed_m_s(const OlderRows& part);
std::vector<double> older_met(const OlderRows& part);
/// Of the planned stroke. In `arm` it is NaN where the motion does not make that stroke.
std::vector<double> older_impact_speed_m_s(const OlderRows& part);
std::vector<double> older_extrapolated(const OlderRows& part);

// These fly the planned stroke again. They are NaN, or empty, where that is not the stored flight.
std::vector<double> older_speed_m_s(const OlderRows& part);
std::vector<double> older_peak_m(const OlderRows& part);
std::vector<double> older_next_bounce_m(const OlderRows& part);
std::vector<std::string> older_length(const OlderRows& part);

}  // namespace ttserve
