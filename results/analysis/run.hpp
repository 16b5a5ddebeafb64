#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "results/results.hpp"

namespace ttserve {

/// One method's results in one file: what `show` summarises and `compare` pairs. It reads a column
/// at a time, which for a million cases is 8 MB.
struct Run {
  std::shared_ptr<const Results> results;
  std::string method;
  std::string label;  ///< The method's name, behind the file's where there are several files.

  [[nodiscard]] std::size_t size() const { return results->size(); }
  [[nodiscard]] const PlanSetup& setup() const;
  /// Set for a user's method.
  [[nodiscard]] std::optional<AnswerKind> answers() const;
  [[nodiscard]] bool plans_jointly() const {
    return !answers() && setup().serve.planner == PlannerKind::joint;
  }
  /// Every key of the method, resolved.
  [[nodiscard]] const std::string& keys_json() const;
  [[nodiscard]] bool has(const std::string& column) const { return results->has(method, column); }
  /// "serve", and "arm" if it has one.
  [[nodiscard]] std::vector<std::string> stages() const;

  /// A column times a factor. Of a column of vectors, their lengths.
  [[nodiscard]] std::vector<double> numbers(const std::string& column, double factor = 1) const;
  /// The same, with `otherwise` in the rows where it is NaN, or `flags` is 0 or NaN.
  [[nodiscard]] std::vector<double> numbers_where(const std::string& flags,
                                                  const std::string& column, double factor = 1,
                                                  double otherwise = absent) const;
  [[nodiscard]] double percent(const std::string& flags) const;
  /// Each case's chance of a valid serve under scatter, in per cent; 0 where its plan is not valid.
  [[nodiscard]] std::vector<double> reliability_percent() const;

  void for_each_text(const std::string& column,
                     const std::function<void(const std::string&)>& use) const;
};

/// A sentence, after a space, that names the runs which are a user's strokes; empty without any.
std::string ball_alone_note(std::span<const Run> runs);

/// Factors from the units of a file to those of a table.
inline constexpr double milli = 1000;

/// One component of each row of a column, or else each row's length; a scalar keeps its sign.
std::vector<double> row_values(const ColumnReader& column, std::optional<std::size_t> component);

void for_each_row_text(const ColumnReader& column,
                       const std::function<void(const std::string&)>& use);

/// What a user writes as FILE.h5 or FILE.h5:METHOD.
struct RunName {
  explicit RunName(const std::string& text);

  std::string path;
  std::string method;  ///< Empty for all of them.
};

/// The runs of each name. Throws InputError on a file or a method that is not there.
std::vector<std::vector<Run>> open_runs(const std::vector<RunName>& names);

/// The doubts of the fits that gave the constants of some files (see Scenario::fit_warnings). A
/// source is what RunName takes; one that holds no scenario has none.
std::vector<std::string> stored_fit_warnings(const std::vector<std::string>& sources);

/// Why two runs were not asked for the same serves in the same order; nothing if they were.
std::optional<std::string> case_mismatch(const Run& first_run, const Run& second_run);

/// Why the cases of a stage failed. Reasons that differ only in their figures are one.
struct Failures {
  Failures(const Run& run, const std::string& stage);

  static constexpr int none = -1;
  std::vector<std::string> reasons;
  std::vector<int> reason_of_row;  ///< A place in `reasons`, or `none`.
};

}  // namespace ttserve
