#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "results/hdf5/hdf5.hpp"
#include "results/older_files.hpp"
#include "results/planned_toss.hpp"
#include "scenarios/scenario.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

// The columns of a results file. One table, in columns.cpp, ties each to its field of a Plan.

namespace ttserve {

/// Which columns a method has, and how wide.
struct MethodLayout {
  std::string name;
  bool arm = false;
  bool trajectories = false;
  bool robustness = false;
  MotionShape motion;
  bool correction = false;
  std::optional<TossModel> toss_model;  ///< For writing the toss's columns; not stored.
  std::string joint_units;  ///< Such as "m,rad,rad,rad,rad,rad,rad". Older files have none.
  /// Each motion has its own number of nodes. In the columns they are lined up at their hits, with
  /// NaN before and after, and `motion` is the shape that holds them all.
  bool padded = false;
};

using Layout = std::vector<MethodLayout>;

enum class Trajectories { kept, left_out };

/// The unit of each joint's position, with commas between them.
std::string joint_units_of(const Robot& robot);

MethodLayout layout_of(const Method& method, Trajectories trajectories);
Layout layout_of(const Scenario& scenario, Trajectories trajectories);

struct Column {
  std::string path;  ///< From the root, such as "methods/default/serve/valid".
  std::string unit;
  h5::Type type = h5::Type::real;
  h5::Shape row_shape;     ///< Empty for one value per row.
  std::size_t values = 1;  ///< Per row.
  /// What it holds in a file from before it existed. Without this, a file that lacks it is damaged.
  OlderValues older;
  std::optional<int> padded_hit_node{};  ///< Only of a padded motion's column.
};

/// "methods/METHOD/" and the rest.
std::string method_path(const std::string& method, std::string_view rest);

std::vector<Column> columns_of(const MethodLayout& method);
/// Those of the cases, and then each method's.
std::vector<Column> columns_of(const Layout& layout);

// A packed row holds a case's values in the order of its columns: numbers as doubles, and each text
// after a byte with its length. A padded motion's values follow their count and their hit node. It
// is how rows travel from the planners to the disk.

void pack_case(std::size_t case_index, const Request& request, std::string& packed);

/// What the plan lacks becomes NaN. Throws, and adds nothing, if its motion has another shape.
void pack_plan(const MethodLayout& method, Plan plan, std::string& packed);

/// Takes one column's bytes off the front of packed rows.
std::string_view take_packed(const Column& column, std::string_view& packed);

/// Appends the doubles that such bytes hold.
void unpack_numbers(std::string_view bytes, std::vector<double>& numbers);

/// The same with the padding that the column's bytes may lack.
void unpack_numbers(const Column& column, std::string_view bytes, std::vector<double>& numbers);

/// Where a plan is read from. Each gives its row of a column, by that one's place in `columns_of`
/// the method.
struct RowSource {
  std::function<std::span<const double>(std::size_t column)> numbers;
  std::function<std::string(std::size_t column)> text;
};

/// All but the request. A motion of NaN comes back empty.
Plan read_plan(const MethodLayout& method, const RowSource& source);

}  // namespace ttserve
