#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "results/columns.hpp"
#include "results/hdf5/hdf5.hpp"
#include "results/provenance.hpp"
#include "results/shard.hpp"
#include "scenarios/scenario.hpp"
#include "task/plan.hpp"

namespace ttserve {

/// A column of a file, to be read range by range. It must not outlive its Results.
struct ColumnReader {
  std::size_t rows = 0;
  std::size_t values_per_row = 1;
  std::size_t text_bytes = 0;  ///< No text is longer. It is 0 for a column of numbers.
  std::function<std::vector<double>(h5::Rows)> numbers;
  std::function<std::vector<std::string>(h5::Rows)> texts;
};

/// Reads a results file (docs/results-format.md), and no more of it than is asked for. Whatever is
/// wrong with the file is an InputError of one line. A `column` is a path such as "serve/valid".
/// One that is newer than the file reads like any other, with the values that its line of the table
/// in columns.cpp gives.
class Results {
 public:
  explicit Results(std::string path);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const Provenance& provenance() const { return provenance_; }
  [[nodiscard]] std::string scenario_json() const;
  /// Parsed at the first call.
  [[nodiscard]] const Scenario& scenario() const;

  /// In the scenario's order; at least one.
  [[nodiscard]] const std::vector<std::string>& methods() const { return methods_; }
  /// Checks a name that a user gave; an empty one means the only method.
  [[nodiscard]] std::string method(const std::string& name) const;

  /// The rows of this file. They are all the sweep's cases, unless the file is a shard.
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const Shard& shard() const { return shard_; }
  [[nodiscard]] std::size_t sweep_size() const { return sweep_size_; }
  /// The number by which users know a row's case.
  [[nodiscard]] std::size_t case_index(std::size_t row) const;
  /// Throws InputError that says which cases the file holds.
  [[nodiscard]] std::size_t row_of(std::int64_t case_index) const;

  [[nodiscard]] std::vector<Target> targets(h5::Rows rows = {}) const;
  /// The same with their goals and names.
  [[nodiscard]] std::vector<Request> requests(h5::Rows rows = {}) const;

  /// Also for a group: "arm", "robustness" or "correction".
  [[nodiscard]] bool has(const std::string& method, const std::string& column) const;
  /// Flags and counts too. A row of a wide column gives its values side by side.
  [[nodiscard]] std::vector<double> numbers(const std::string& method, const std::string& column,
                                            h5::Rows rows = {}) const;
  [[nodiscard]] std::vector<std::string> texts(const std::string& method, const std::string& column,
                                               h5::Rows rows = {}) const;
  /// To read many ranges. It has `size()` rows, each as wide as the format says.
  [[nodiscard]] ColumnReader reader(const std::string& method, const std::string& column) const;
  /// Only for a column that is stored.
  [[nodiscard]] h5::Dataset dataset(const std::string& method, const std::string& column) const;
  [[nodiscard]] bool has_trajectories(const std::string& method) const;

  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// Any column by its whole path, such as "cases/index".
  [[nodiscard]] ColumnReader reader(const std::string& path) const;
  [[nodiscard]] h5::Dataset dataset(const std::string& path) const;

  /// One row as stored. Its motion is empty where there is none, or trajectories were left out;
  /// the solvers' reasons are in the outcomes.
  [[nodiscard]] Plan stored_plan(const std::string& method, std::size_t row) const;
  /// Far faster than one by one.
  [[nodiscard]] std::vector<Plan> stored_plans(const std::string& method, h5::Rows rows) const;

 private:
  void read_shard();
  [[nodiscard]] ColumnReader older_reader(const Column& column) const;
  /// Null for a path that the format does not have.
  [[nodiscard]] const Column* column_at(const std::string& path) const;
  [[nodiscard]] MethodLayout read_layout(const std::string& method) const;
  [[nodiscard]] const MethodLayout& layout_of(const std::string& method) const;
  [[noreturn]] void damaged(const std::string& how) const;

  std::string path_;
  h5::File file_;
  Provenance provenance_;
  std::vector<std::string> methods_;
  Layout layout_;
  std::vector<Column> columns_;
  Shard shard_;
  std::size_t size_ = 0;
  std::size_t sweep_size_ = 0;
  mutable std::optional<Scenario> scenario_;
};

/// Where a sweep saves its work until the results file is whole.
std::string journal_path(const std::string& results_path);

/// One row with its motion. Where trajectories were left out the case is planned again; if that
/// does not give the stored row, as with another version of the solvers, a full motion is planned
/// anew for the stored stroke. Where none is found the plan is not valid, and says why. A swing
/// that comes out otherwise throws InputError.
Plan plan_with_motion(const Results& results, const std::string& method, std::size_t row);

/// What to tell the user of a plan with `motion_remade`.
inline constexpr const char* remade_motion_words =
    "the file holds no trajectories, and this version plans another motion than the one that wrote "
    "it, so a new one was planned for the stored stroke, hit point and toss";

}  // namespace ttserve
