#pragma once

#include <map>
#include <string>
#include <vector>

#include "judge/answer.hpp"
#include "scenarios/scenario.hpp"
#include "scenarios/text/number_table.hpp"

namespace ttserve {

/// The table that `ttserve judge` reads: strokes, a row each, or motions, a row per sample.
class AnswerTable {
 public:
  /// Throws InputError on a table that is neither, or does not fit the setup or the count of cases.
  /// An empty cell or a NaN is no such error: it fails its own case.
  AnswerTable(const std::string& path, const PlanSetup& setup, std::size_t cases);

  [[nodiscard]] AnswerKind kind() const { return kind_; }
  [[nodiscard]] Answer answer(std::size_t case_index) const;

 private:
  using Rows = std::vector<std::size_t>;

  void check_columns(const PlanSetup& setup) const;
  void gather_cases(std::size_t cases);
  [[nodiscard]] double cell(std::string_view column, std::size_t row) const;
  [[nodiscard]] double of_case(std::string_view column, const Rows& rows) const;
  [[nodiscard]] Eigen::MatrixXd of_joints(const char* pattern, const Rows& rows) const;

  NumberTable table_;
  AnswerKind kind_;
  int joints_;
  std::map<std::size_t, Rows> rows_by_case_;
};

}  // namespace ttserve
