#include "hw/replay_log.hpp"

#include <functional>

#include "hw/log_columns.hpp"
#include "hw/tracking/tracking_log.hpp"
#include "results/columns.hpp"
#include "results/provenance.hpp"

namespace ttserve {
namespace {

void write_log_attributes(const h5::File& file, const ReplaySource& source,
                          const ReplayOptions& options, const Recording& recording) {
  file.set_text("results_file", source.results_path);
  describe_run(file, source.scenario.resolved_json, current_provenance(source.scenario));
  file.set_text("method", source.method);
  file.set_text("joint_units",
                joint_units_of(source.scenario.method(source.method).setup.robot.robot));
  file.set_text("backend", source.backend);
  file.set_text("dialect", source.dialect);
  file.set_integer("completed", static_cast<int>(recording.completed()));
  file.set_text("reason", recording.reason);
  file.set_number("cycle_s", recording.cycle_s);
  file.set_number("speed", options.speed);
  file.set_number("expected_lag_s", options.lag_s);
  file.set_number("expected_smoothing_s", options.smoothing_s);
  file.set_number("launcher_delay_s", options.launcher ? options.launcher_delay_s : absent);
  file.set_integer("malformed_packets", static_cast<std::int64_t>(recording.malformed));
  file.set_integer("foreign_packets", static_cast<std::int64_t>(recording.from_strangers));
  file.set_integer("unrecorded_cycles", static_cast<std::int64_t>(recording.unrecorded));
}

void write_log_cycles(const h5::Group& group, const Recording& recording, std::size_t joints) {
  const LogColumns cycles(group, recording.cycles);
  cycles.add("time_s", "s", [&](const CycleRecord& row) { return row.cycle * recording.cycle_s; });
  cycles.add("arrival_s", "s", &CycleRecord::arrival_s);
  cycles.add("reply_time_s", "s", &CycleRecord::reply_time_s);
  cycles.add("ipoc", "1", &CycleRecord::ipoc, h5::Type::integer);
  cycles.add("late_packets", "1", &CycleRecord::late_packets, h5::Type::integer);
  cycles.add("phase", "1", &CycleRecord::phase, h5::Type::integer);
  cycles.add("serve", "1", &CycleRecord::serve, h5::Type::integer);
  cycles.add("motion_time_s", "s", &CycleRecord::motion_time_s);
  cycles.add("launcher", "1", &CycleRecord::launcher, h5::Type::flag);
  cycles.add_wide("commanded_rad", "rad", &CycleRecord::commanded_rad, joints);
  cycles.add_wide("measured_rad", "rad", &CycleRecord::measured_rad, joints);
}

void write_log_serves(const h5::Group& group, const Playlist& playlist,
                      const std::vector<MeasuredServe>& serves) {
  const LogColumns chosen(group, playlist.serves);
  chosen.add("case", "1", &ChosenServe::case_index, h5::Type::integer);
  chosen.add_wide(
      "hit_point_m", "m", [](const ChosenServe& row) { return row.plan.hit_point_m; }, 3);
  chosen.add_wide(
      "planned_landing_m", "m",
      [](const ChosenServe& row) { return row.plan.arm->outcome.landing_m; }, 2);
  const auto of_toss = [&playlist](double (TossFlight::*figure)() const) {
    return [&playlist, figure](const ChosenServe& row) {
      const std::optional<TossFlight> toss = playlist.surroundings_of(row).toss;
      return toss ? std::invoke(figure, *toss) : absent;
    };
  };
  chosen.add("apex_m", "m", of_toss(&TossFlight::apex_height_m));
  chosen.add("launch_speed_m_s", "m/s", of_toss(&TossFlight::launch_speed_m_s));
  chosen.add(
      "shaped", "1", [](const ChosenServe& row) { return row.shaped.has_value(); }, h5::Type::flag);

  const LogColumns measured(group, serves);
  measured.add("completed", "1", &MeasuredServe::completed, h5::Type::flag);
  measured.add("fired", "1", &MeasuredServe::fired, h5::Type::flag);
  measured.add("hit_time_s", "s", &MeasuredServe::hit_time_s);
  measured.add("lag_s", "s", &MeasuredServe::lag_s);
  measured.add("smoothing_s", "s", &MeasuredServe::smoothing_s);
  measured.add("position_error_m", "m", &MeasuredServe::position_error_m);
  measured.add("velocity_error_m_s", "m/s", &MeasuredServe::velocity_error_m_s);
  measured.add("normal_error_rad", "rad", &MeasuredServe::normal_error_rad);
  measured.add("valid", "1", &MeasuredServe::valid, h5::Type::flag);
  measured.add_wide("landing_m", "m", &MeasuredServe::landing_m, 2);
  measured.add("landing_error_m", "m", &MeasuredServe::landing_error_m);
  measured.add_texts("reason", &MeasuredServe::reason);
}

}  // namespace

void write_replay_log(OutputFile& output, const ReplaySource& source, const Playlist& playlist,
                      const Recording& recording, const std::vector<MeasuredServe>& serves) {
  h5::File file = output.create_hdf5("replay");
  write_log_attributes(file, source, playlist.options, recording);
  write_log_cycles(file.add_group("cycles"), recording, playlist.setup.robot.robot.size());
  write_log_serves(file.add_group("serves"), playlist, serves);
  write_tracking(file, playlist, recording, serves);
  output.commit(file);
}

}  // namespace ttserve
