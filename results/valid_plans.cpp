#include "results/valid_plans.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "judge/trace.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::size_t motions_at_once = 256;
constexpr std::size_t valid_rows_at_once = 2048;
constexpr std::size_t trace_samples_at_once = 1U << 14U;

/// Datasets of one length, which are filled from the top.
class TraceGroup {
 public:
  TraceGroup(const h5::Group& group, std::vector<TraceColumn> empty, std::size_t rows,
             std::size_t whole_columns)
      : columns(std::move(empty)) {
    for (const TraceColumn& column : columns) {
      datasets_.push_back(
          group.add_dataset(std::string(column.name),
                            column.width > 1 ? h5::Shape{rows, column.width} : h5::Shape{rows},
                            std::string(column.unit),
                            datasets_.size() < whole_columns ? h5::Type::integer : h5::Type::real));
    }
  }

  [[nodiscard]] std::size_t waiting_rows() const { return columns.front().values.size(); }
  [[nodiscard]] std::size_t rows() const { return written_ + waiting_rows(); }

  void flush() {
    const std::size_t count = waiting_rows();
    for (std::size_t index = 0; index < columns.size(); ++index) {
      datasets_[index].write(written_, columns[index].values);
      columns[index].values.clear();
    }
    written_ += count;
  }

  /// A row, with a number or a vector for each column.
  template <class... Values>
  void add(const Values&... values) {
    auto column = columns.begin();
    (append((column++)->values, values), ...);
  }

  std::vector<TraceColumn> columns;

 private:
  template <class Value>
  static void append(std::vector<double>& to, const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      to.push_back(static_cast<double>(value));
    } else {
      to.insert(to.end(), value.data(), value.data() + value.size());
    }
  }

  std::vector<h5::Dataset> datasets_;
  std::size_t written_ = 0;
};

void fill_traces(const ValidPlans& plans, Tracer& tracer, const h5::File& file, std::size_t serves,
                 std::size_t rows) {
  std::vector<TraceColumn> columns = tracer.columns();
  columns.insert(columns.begin(), {"case", "1"});
  TraceGroup samples(file.add_group("samples"), columns, rows, 1);
  TraceGroup cases(file.add_group("cases"),
                   {{"index", "1"},
                    {"first_sample", "1"},
                    {"samples", "1"},
                    {"met", "1"},
                    {"target_m", "m", 2},
                    {"spin_rps", "rps", 3},
                    {"racket_normal", "1", 3},
                    {"racket_velocity_m_s", "m/s", 3}},
                   serves, 4);
  const h5::Group all_events = file.add_group("events");
  std::vector<TraceGroup> events;
  events.reserve(trace_events.size());
  for (const std::string_view name : trace_events) {
    events.emplace_back(all_events.add_group(std::string(name)),
                        std::vector(columns.begin() + 1, columns.begin() + 5), serves, 0);
  }
  const auto flush_cases = [&] {
    cases.flush();
    std::ranges::for_each(events, &TraceGroup::flush);
  };
  plans.each([&](std::size_t case_index, const Plan& plan) {
    const TracedServe serve = tracer.play(plan);
    cases.add(case_index, samples.rows(), serve.samples, plan.met(), plan.target.landing_m,
              plan.target.spin_rps, serve.touch.stroke.normal, serve.touch.stroke.velocity_m_s);
    for (std::size_t event = 0; event < events.size(); ++event) {
      const auto& [time_s, ball] = serve.events[event];
      events[event].add(time_s, ball.position_m, ball.velocity_m_s, ball.spin_rad_s);
    }
    samples.columns.front().values.resize(samples.waiting_rows() + serve.samples,
                                          static_cast<double>(case_index));
    tracer.sample(plan, serve, std::span(samples.columns).subspan(1));
    if (samples.waiting_rows() >= trace_samples_at_once) {
      samples.flush();
    }
    if (cases.waiting_rows() >= valid_rows_at_once) {
      flush_cases();
    }
  });
  samples.flush();
  flush_cases();
}

void add_motion_rows(const PlanSetup& setup, std::size_t case_index, const Plan& plan,
                     double rate_hz, std::string& text) {
  const Motion& motion = plan.arm->plan.motion;
  const Launch launch = launch_of(setup, plan);
  const std::string of_case =
      fmt::format("{},{},{},{},{}", case_index, plan.serve.solve_time_s + plan.arm->solve_time_s,
                  plan.arm->plan.iterations, launch.time_s, launch.speed_m_s);
  const int last_row = static_cast<int>(std::ceil(motion.duration_s() * rate_hz * (1 - 1e-12)));
  for (int row = 0; row <= last_row; ++row) {
    const JointState state = motion.at(row / rate_hz);
    fmt::format_to(std::back_inserter(text), "{},{},{},{}\n", of_case, row / rate_hz,
                   fmt::join(state.q_rad.begin(), state.q_rad.end(), ","),
                   fmt::join(state.dq_rad_s.begin(), state.dq_rad_s.end(), ","));
  }
}

}  // namespace

void ValidPlans::each(const std::function<void(std::size_t, const Plan&)>& use) const {
  const auto read = [&](h5::Rows block) {
    std::vector<Plan> plans = results.stored_plans(method, block);
    for (std::size_t row = 0; row < plans.size(); ++row) {
      if (plans[row].valid() && plans[row].arm && !results.has_trajectories(method)) {
        plans[row] = plan_with_motion(results, method, block.first + row);
      }
      if (plans[row].valid()) {
        use(results.case_index(block.first + row), plans[row]);
      }
    }
  };
  for (const std::size_t row : rows) {
    read({row, 1});
  }
  const std::size_t at_once =
      results.has_trajectories(method) ? motions_at_once : valid_rows_at_once;
  for (std::size_t first = 0; rows.empty() && first < results.size(); first += at_once) {
    read({first, std::min(at_once, results.size() - first)});
  }
}

// The serves are played twice, first for their lengths, so that the memory does not grow with them.
std::size_t write_traces(const ValidPlans& plans, double rate_hz, OutputFile& output) {
  Tracer tracer(plans.setup(), rate_hz);
  std::size_t serves = 0;
  std::size_t rows = 0;
  plans.each([&](std::size_t case_index, const Plan& plan) {
    try {
      rows += tracer.play(plan).samples;
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("{}, case {}: {}", plans.results.path(), case_index, error.what()));
    }
    ++serves;
  });
  if (serves > 0) {
    h5::File file = output.create_hdf5("traces");
    describe_run(file, plans.results.scenario_json(), plans.results.provenance());
    file.set_text("method", plans.method);
    file.set_number("rate_hz", rate_hz);
    fill_traces(plans, tracer, file, serves, rows);
    output.commit(file);
  }
  return serves;
}

std::size_t write_answers(const ValidPlans& plans, double rate_hz,
                          const std::function<void(std::string_view)>& write) {
  if (!(rate_hz >= 1 && rate_hz <= 1e4)) {
    throw InputError(
        fmt::format("the rate of a table of answers must be from 1 to 10000 Hz, not {}", rate_hz));
  }
  const PlanSetup& setup = plans.setup();
  std::string text = "case,solve_time_s,iterations,";
  if (plans_full_motions(setup)) {
    text += "launch_time_s,launch_speed_m_s,time_s";
    for (const char* column : {",q{}_rad", ",dq{}_rad_s"}) {
      for (int joint = 1; joint <= setup.robot.robot.size(); ++joint) {
        text += fmt::format(fmt::runtime(column), joint);
      }
    }
  } else {
    text += "normal_x,normal_y,normal_z,vx_m_s,vy_m_s,vz_m_s,hit_z_m,apex_m";
  }
  text += '\n';
  std::size_t count = 0;
  plans.each([&](std::size_t case_index, const Plan& plan) {
    if (plans_full_motions(setup)) {
      add_motion_rows(setup, case_index, plan, rate_hz, text);
    } else {
      const auto& [normal, velocity_m_s] = plan.serve.plan.stroke;
      text += fmt::format("{},{},{},{},{},{},{}\n", case_index, plan.serve.solve_time_s,
                          plan.serve.plan.iterations, fmt::join(normal.begin(), normal.end(), ","),
                          fmt::join(velocity_m_s.begin(), velocity_m_s.end(), ","),
                          plan.hit_point_m.z(), plan.apex_m);
    }
    write(text);
    text.clear();
    ++count;
  });
  return count;
}

}  // namespace ttserve
