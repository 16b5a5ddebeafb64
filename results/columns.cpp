#include "results/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <type_traits>

#include "results/padding.hpp"
#include "sim/robot/joint_units.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

constexpr std::size_t max_text_bytes = 255;

// The table. `visit` gets a column's group, name, unit and field. A new column is one line here and
// one in docs/results-format.md. Older files lack it, so its line ends with the function of
// older_files.hpp that gives its values there, unless its whole group is new.

/// These are in the group "cases/".
template <class Visit>
void request_columns(std::size_t case_index, const Request& request, const Visit& visit) {
  visit("index", "1", case_index, {});
  visit("target_m", "m", request.landing_m, {});
  visit("spin_rps", "rps", request.spin_rps, {});
  visit("name", "text", request.name, older_empty);
  for (std::size_t place = 0; place < all_goals().size(); ++place) {
    const Goal& goal = *all_goals()[place];
    const double bound = request.goals[place];
    if (goal.words.empty()) {
      visit(goal.name, goal.unit, bound, older_absent);
    } else {
      const std::string word(std::isnan(bound) ? "" : goal.words[static_cast<std::size_t>(bound)]);
      visit(goal.name, "text", word, older_empty);
    }
  }
}

template <class Visit>
void outcome_columns(const char* group, Outcome& outcome, Visit& visit) {
  visit(group, "valid", "1", outcome.valid);
  visit(group, "reason", "text", outcome.reason);
  visit(group, "legal", "1", outcome.legal);
  visit(group, "broken_rule", "text", outcome.broken_rule);
  visit(group, "first_bounce_m", "m", outcome.first_bounce_m);
  visit(group, "landing_m", "m", outcome.landing_m);
  visit(group, "net_clearance_m", "m", outcome.net_clearance_m);
  visit(group, "flight_time_s", "s", outcome.flight_time_s);
  visit(group, "spin_rps", "rps", outcome.spin_rps);
  visit(group, "landing_error_m", "m", outcome.landing_error_m);
  visit(group, "spin_error_rps", "rps", outcome.spin_error_rps);
  visit(group, "rollout_cost", "1", outcome.cost);
  visit(group, "met", "1", outcome.met, older_met);
  visit(group, "impact_speed_m_s", "m/s", outcome.impact_speed_m_s, older_impact_speed_m_s);
  visit(group, "extrapolated", "1", outcome.extrapolated, older_extrapolated);
  visit(group, "speed_m_s", "m/s", outcome.speed_m_s, older_speed_m_s);
  visit(group, "peak_m", "m", outcome.peak_m, older_peak_m);
  visit(group, "next_bounce_m", "m", outcome.next_bounce_m, older_next_bounce_m);
  visit(group, "length", "text", outcome.length, older_length);
  visit(group, "missed_goals", "text", outcome.missed_goals, older_empty);
}

template <class Visit>
void serve_columns(Plan& plan, double launch_speed_m_s, Visit& visit) {
  const char* group = "serve/";
  ServeResult& serve = plan.serve;
  visit(group, "converged", "1", serve.plan.converged);
  visit(group, "iterations", "1", serve.plan.iterations);
  visit(group, "solve_time_s", "s", serve.solve_time_s);
  visit(group, "cost", "1", serve.plan.cost);
  visit(group, "hit_point_m", "m", plan.hit_point_m);
  visit(group, "apex_m", "m", plan.apex_m, older_apex_m);
  visit(group, "launch_speed_m_s", "m/s", launch_speed_m_s, older_launch_speed_m_s);
  visit(group, "racket_normal", "1", serve.plan.stroke.normal);
  visit(group, "racket_velocity_m_s", "m/s", serve.plan.stroke.velocity_m_s);
  visit(group, "planned_landing_m", "m", serve.plan.landing_m);
  visit(group, "planned_event_times_s", "s", serve.plan.event_times_s);
  visit(group, "simulation_error_m", "m", serve.simulation_error_m);
  visit(group, "cost_given_up", "1", serve.cost_given_up);
  visit(group, "given_up", "text", serve.given_up);
  visit(group, "budget_spent", "1", plan.budget_spent, older_false);
  outcome_columns(group, serve.outcome, visit);
}

template <class Visit>
void arm_columns(ArmResult& arm, bool trajectories, Visit& visit) {
  const char* group = "arm/";
  visit(group, "converged", "1", arm.plan.converged);
  visit(group, "iterations", "1", arm.plan.iterations);
  visit(group, "solve_time_s", "s", arm.solve_time_s);
  visit(group, "cost", "1", arm.plan.cost);
  visit(group, "position_residual_m", "m", arm.position_residual_m);
  visit(group, "velocity_residual_m_s", "m/s", arm.velocity_residual_m_s);
  visit(group, "normal_residual", "1", arm.normal_residual);
  visit(group, "range_violation_rad", "rad", arm.range_violation_rad);
  visit(group, "speed_violation_rad_s", "rad/s", arm.speed_violation_rad_s);
  visit(group, "torque_violation_nm", "N m", arm.torque_violation_nm);
  outcome_columns(group, arm.outcome, visit);

  // These two repeat `time_s`, for files that lack it.
  Motion& motion = arm.plan.motion;
  double duration_s = motion.time_s.size() == 0 ? absent : motion.duration_s();
  double hit_time_s = motion.time_s.size() == 0 ? absent : motion.hit_time_s();
  visit(group, "duration_s", "s", duration_s);
  visit(group, "hit_time_s", "s", hit_time_s);
  if (trajectories) {
    visit(group, "time_s", "s", motion.time_s);
    visit(group, "q_rad", "rad", motion.q_rad);
    visit(group, "dq_rad_s", "rad/s", motion.dq_rad_s);
    visit(group, "ddq_rad_s2", "rad/s^2", motion.ddq_rad_s2);
    visit(group, "torque_nm", "N m", motion.torque_nm);
  }
}

template <class Visit>
void robustness_columns(Robustness& robustness, Visit& visit) {
  const char* group = "robustness/";
  visit(group, "valid_probability", "1", robustness.valid_probability);
  visit(group, "miss_probability", "1", robustness.miss_probability);
  visit(group, "ellipse_axes_m", "m", robustness.ellipse_axes_m);
  visit(group, "ellipse_angle_rad", "rad", robustness.ellipse_angle_rad);
  visit(group, "spread_m", "m", robustness.spread_m);
}

template <class Visit>
void correction_columns(CorrectionTrial& trial, Visit& visit) {
  const char* group = "correction/";
  visit(group, "applied", "1", trial.applied);
  visit(group, "iterations", "1", trial.iterations);
  visit(group, "solve_time_s", "s", trial.solve_time_s);
  outcome_columns("correction/uncorrected/", trial.uncorrected, visit);
  outcome_columns("correction/corrected/", trial.corrected, visit);
}

Motion absent_motion(const MotionShape& shape) {
  const auto filled = [&](int columns) -> Eigen::MatrixXd {
    return Eigen::MatrixXd::Constant(shape.joints, columns, absent);
  };
  const int nodes = shape.intervals + 1;
  return {Eigen::VectorXd::Constant(nodes, absent),
          filled(nodes),
          filled(nodes),
          filled(shape.intervals),
          filled(shape.intervals),
          shape.hit_node};
}

bool has_shape(const Motion& motion, const MotionShape& shape) {
  return motion.has_shape(shape.joints) && motion.intervals() == shape.intervals &&
         motion.torque_nm.rows() == shape.joints && motion.torque_nm.cols() == shape.intervals &&
         motion.hit_node == shape.hit_node;
}

template <class Field>
constexpr bool is_of_motion =
    std::is_same_v<Field, Eigen::VectorXd> || std::is_same_v<Field, Eigen::MatrixXd>;

/// Gives a plan every field that the method has a column for.
void complete(const MethodLayout& method, Plan& plan) {
  if (method.arm) {
    Motion& motion = (plan.arm ? *plan.arm : plan.arm.emplace()).plan.motion;
    if (motion.time_s.size() > 0 && !method.padded && !has_shape(motion, method.motion)) {
      throw std::logic_error("the motion does not have the shape of its method's");
    }
    if (motion.time_s.size() == 0 && method.trajectories) {
      motion = absent_motion(method.motion);
    }
  }
  if (method.robustness && !plan.robustness) {
    plan.robustness.emplace().spread_m.fill(absent);
  }
  if (method.correction && !plan.correction) {
    plan.correction.emplace();
  }
}

/// What the table says of a column.
struct ColumnLine {
  const char* group;
  const char* name;
  const char* unit;
  OlderValues older;

  [[nodiscard]] std::string path(const MethodLayout& method) const {
    return method_path(method.name, group) + name;
  }
};

/// Calls `use` with each column's line and field.
template <class Use>
void each_column(const MethodLayout& method, Plan& plan, const Use& use) {
  const auto visit = [&use](const char* group, const char* name, const char* unit, auto& field,
                            OlderValues older = {}) {
    use(ColumnLine{group, name, unit, older}, field);
  };
  complete(method, plan);
  const std::optional<TossFlight> toss =
      method.toss_model ? method.toss_model->toss_to(plan.hit_point_m, plan.apex_m) : std::nullopt;
  if (toss && std::isnan(plan.apex_m)) {
    plan.apex_m = toss->apex_height_m();
  }
  serve_columns(plan, toss ? toss->launch_speed_m_s() : absent, visit);
  if (method.arm) {
    arm_columns(*plan.arm, method.trajectories, visit);
  }
  if (method.robustness) {
    robustness_columns(*plan.robustness, visit);
  }
  if (method.correction) {
    correction_columns(*plan.correction, visit);
  }
}

template <class Field>
Column column_for(std::string path, std::string_view unit, const Field& field) {
  Column column{std::move(path), std::string(unit)};
  if constexpr (std::is_same_v<Field, std::string>) {
    column.type = h5::Type::text;
  } else if constexpr (std::is_integral_v<Field>) {
    column.type = std::is_same_v<Field, bool> ? h5::Type::flag : h5::Type::integer;
  } else if constexpr (!std::is_same_v<Field, double>) {
    column.values = field.size();
    column.row_shape = {column.values};
    if constexpr (std::is_same_v<Field, Eigen::MatrixXd>) {
      // Eigen stores column by column, and HDF5 row by row.
      column.row_shape = {static_cast<std::size_t>(field.cols()),
                          static_cast<std::size_t>(field.rows())};
    }
  }
  return column;
}

template <class Field>
void pack_field(const Field& field, std::string& packed) {
  if constexpr (std::is_same_v<Field, std::string>) {
    const std::string_view text = h5::cut_text(field, max_text_bytes);
    packed += static_cast<char>(text.size());
    packed += text;
  } else if constexpr (std::is_arithmetic_v<Field>) {
    pack_field(std::array{static_cast<double>(field)}, packed);
  } else {
    packed.append(reinterpret_cast<const char*>(field.data()), field.size() * sizeof(double));
  }
}

template <class Field>
void read_field(const RowSource& source, std::size_t column, Field& field) {
  if constexpr (std::is_same_v<Field, std::string>) {
    field = source.text(column);
  } else {
    const std::span<const double> values = source.numbers(column);
    if constexpr (std::is_same_v<Field, bool>) {
      field = values[0] == 1;
    } else if constexpr (std::is_same_v<Field, int>) {
      field = std::abs(values[0]) < 2e9 ? static_cast<int>(values[0]) : 0;
    } else if constexpr (std::is_same_v<Field, double>) {
      field = values[0];
    } else {
      std::copy_n(values.begin(), std::min<std::size_t>(values.size(), field.size()), field.data());
    }
  }
}

}  // namespace

std::string joint_units_of(const Robot& robot) {
  std::string units;
  for (const Joint& joint : robot.joints) {
    units.append(units.empty() ? "" : ",").append(units_of(joint).si);
  }
  return units;
}

MethodLayout layout_of(const Method& method, Trajectories trajectories) {
  const bool arm = method.setup.arm.has_value();
  return {.name = method.name,
          .arm = arm,
          // A user's motions cannot be planned again.
          .trajectories = arm && (trajectories == Trajectories::kept || method.answers),
          .robustness = method.setup.robustness.has_value(),
          .motion = motion_shape(method.setup),
          .correction = method.setup.replan && method.setup.replan->lead_s,
          .toss_model = toss_model_of(method.setup),
          .joint_units = joint_units_of(method.setup.robot.robot),
          .padded = arm && method.answers};
}

Layout layout_of(const Scenario& scenario, Trajectories trajectories) {
  Layout layout;
  for (const Method& method : scenario.methods) {
    layout.push_back(layout_of(method, trajectories));
  }
  return layout;
}

std::string method_path(const std::string& method, std::string_view rest) {
  return "methods/" + method + "/" + std::string(rest);
}

std::vector<Column> columns_of(const MethodLayout& method) {
  std::vector<Column> columns;
  Plan plan;
  each_column(method, plan, [&]<class Field>(const ColumnLine& line, Field& field) {
    columns.push_back(column_for(line.path(method), line.unit, field));
    columns.back().older = line.older;
    if (is_of_motion<Field> && method.padded) {
      columns.back().padded_hit_node = method.motion.hit_node;
    }
  });
  return columns;
}

std::vector<Column> columns_of(const Layout& layout) {
  std::vector<Column> columns;
  request_columns(
      0, {},
      [&](std::string_view name, std::string_view unit, const auto& field, OlderValues older) {
        columns.push_back(column_for("cases/" + std::string(name), unit, field));
        columns.back().older = older;
      });
  for (const MethodLayout& method : layout) {
    const std::vector<Column> more = columns_of(method);
    columns.insert(columns.end(), more.begin(), more.end());
  }
  return columns;
}

void pack_case(std::size_t case_index, const Request& request, std::string& packed) {
  request_columns(case_index, request,
                  [&](std::string_view /*name*/, std::string_view /*unit*/, const auto& field,
                      OlderValues /*older*/) { pack_field(field, packed); });
}

void pack_plan(const MethodLayout& method, Plan plan, std::string& packed) {
  const bool moves = plan.arm && plan.arm->plan.motion.time_s.size() > 0;
  each_column(method, plan, [&]<class Field>(const ColumnLine& /*line*/, Field& field) {
    if constexpr (is_of_motion<Field>) {
      if (method.padded) {
        const PaddedHead head = moves ? PaddedHead{static_cast<std::uint32_t>(field.size()),
                                                   plan.arm->plan.motion.hit_node}
                                      : PaddedHead{};
        packed.append(reinterpret_cast<const char*>(&head), sizeof head);
        if (!moves) {
          return;
        }
      }
    }
    pack_field(field, packed);
  });
}

std::string_view take_packed(const Column& column, std::string_view& packed) {
  std::size_t bytes = column.values * sizeof(double);
  if (column.type == h5::Type::text && !packed.empty()) {
    bytes = static_cast<unsigned char>(packed.front());
    packed.remove_prefix(1);
  } else if (column.padded_hit_node) {
    bytes = sizeof(PaddedHead) + head_of(packed).values * sizeof(double);
  }
  if (bytes > packed.size()) {
    throw std::logic_error("a packed row ends before " + column.path);
  }
  const std::string_view taken = packed.substr(0, bytes);
  packed.remove_prefix(bytes);
  return taken;
}

void unpack_numbers(std::string_view bytes, std::vector<double>& numbers) {
  const std::size_t before = numbers.size();
  numbers.resize(before + bytes.size() / sizeof(double));
  std::memcpy(numbers.data() + before, bytes.data(), bytes.size());
}

void unpack_numbers(const Column& column, std::string_view bytes, std::vector<double>& numbers) {
  if (!column.padded_hit_node) {
    unpack_numbers(bytes, numbers);
    return;
  }
  std::vector<double> values;
  if (bytes.size() > sizeof(PaddedHead)) {
    unpack_numbers(bytes.substr(sizeof(PaddedHead)), values);
  }
  append_padded(column, values, head_of(bytes).hit_node, numbers);
}

Plan read_plan(const MethodLayout& method, const RowSource& source) {
  Plan plan;
  std::size_t column = 0;
  each_column(method, plan, [&](const ColumnLine& /*line*/, auto& field) {
    read_field(source, column++, field);
  });
  if (plan.arm && plan.arm->plan.motion.time_s.array().isNaN().all()) {
    plan.arm->plan.motion = {};
  } else if (plan.arm && method.padded) {
    plan.arm->plan.motion = without_padding(plan.arm->plan.motion);
  }
  return plan;
}

}  // namespace ttserve
