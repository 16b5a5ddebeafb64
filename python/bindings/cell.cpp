#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "hw/ros2_goal.hpp"
#include "judge/answer_referee.hpp"
#include "judge/real_flight.hpp"
#include "python/bindings/answers.hpp"
#include "python/bindings/bindings.hpp"
#include "python/bindings/planner_pool.hpp"
#include "python/bindings/threads.hpp"
#include "scenarios/user_methods.hpp"
#include "sim/ball/sliding.hpp"
#include "sim/robot/dynamics.hpp"
#include "task/spin_frame.hpp"

namespace ttserve::python {
namespace {

/// Judges one kind of answer.
struct JudgePool {
  JudgePool(const Scenario& scenario, const std::string& method, AnswerKind kind)
      : plans(std::make_shared<PlannerPool>(
            with_user_methods(scenario, {{"answers", kind}}, OwnMethods::left_out, method), "")),
        referees(plans->method.setup) {}

  std::shared_ptr<PlannerPool> plans;
  WorkerPool<AnswerReferee> referees;
};

/// What Python's Cell calls.
struct CellHandle {
  CellHandle(Scenario whole, const std::string& method_name)
      : scenario(std::move(whole)),
        method(method_name.empty() ? scenario.methods.front() : scenario.method(method_name)),
        setup(method.setup),
        cell(cell_of(setup)),
        arm(setup.robot),
        shapes(arm, {setup.world,
                     setup.clearances,
                     {},
                     cell.launcher ? cell.launcher->place_m : Vec3::Constant(absent)}) {}

  /// Only with the GIL.
  JudgePool& judges(AnswerKind kind) {
    std::unique_ptr<JudgePool>& pool = pools.at(static_cast<std::size_t>(kind));
    if (!pool) {
      pool = std::make_unique<JudgePool>(scenario, method.name, kind);
    }
    return *pool;
  }

  [[nodiscard]] const Launcher& launcher() const {
    if (!cell.launcher) {
      throw InputError("a return has no toss");
    }
    return *cell.launcher;
  }

  const Scenario scenario;
  const Method& method;
  const PlanSetup& setup;
  const Cell cell;
  const ArmModel arm;
  const ClearanceModel shapes;
  std::array<std::unique_ptr<JudgePool>, 2> pools;
};

/// One row of an array function: takes its arguments from left to right, and adds its results.
class Row {
 public:
  Row(std::span<const double> given, int joints, std::vector<double>& results)
      : given_(given), joints_(joints), results_(results) {}

  double number() { return *take(1); }
  Vec3 vector() { return Vec3(take(3)); }
  JointVector joints() { return JointVector::Map(take(joints_), joints_); }

  template <class... Values>
  void give(const Values&... values) {
    (add(values), ...);
  }

 private:
  const double* take(std::size_t count) {
    if (count > given_.size()) {
      throw InputError("a row has too few numbers");
    }
    return std::exchange(given_, given_.subspan(count)).data();
  }
  void add(double number) { results_.push_back(number); }
  template <class Derived>
  void add(const Eigen::MatrixBase<Derived>& vector) {
    for (Eigen::Index index = 0; index < vector.size(); ++index) {
      add(vector[index]);
    }
  }

  std::span<const double> given_;
  int joints_;
  std::vector<double>& results_;
};

using CellClass = nb::class_<CellHandle>;

/// The function takes rows of arguments, and gives the rows of its results end to end.
void bind_rows(CellClass& bound, const char* name, void (*work)(const CellHandle&, Row&)) {
  bound.def(name, [work](const CellHandle& self, const InputRows<-1>& rows) {
    constexpr std::size_t worth_unlocking = 64;
    std::vector<double> results;
    std::optional<Unlocked> unlocked;
    if (rows.shape(0) > worth_unlocking) {
      unlocked.emplace();
    }
    for (std::size_t index = 0; index < rows.shape(0); ++index) {
      Row row({rows.data() + index * rows.shape(1), rows.shape(1)}, self.arm.size(), results);
      work(self, row);
    }
    unlocked.reset();
    const std::size_t count = results.size();
    return array_of(std::move(results), {count});
  });
}

void give_capsules(const CellHandle& self, Row& row) {
  const ClearanceModel::Pose pose = self.shapes.pose(row.joints(), std::nullopt);
  const auto give = [&row](const Capsule& capsule) {
    row.give(capsule.from_m, capsule.to_m, capsule.radius_m);
  };
  for (int part = 0; part <= self.arm.size(); ++part) {
    Eigen::Isometry3d frame = Eigen::Isometry3d::Identity();
    if (part > 0) {
      frame.linear() = pose.frames.rotation[part - 1];
      frame.translation() = pose.frames.origin_m[part - 1];
    }
    for (const Capsule& capsule : self.arm.hull(part).capsules) {
      give(capsule.moved(frame));
    }
  }
  give(pose.parts[self.arm.size() + 1]);
  give(pose.parts[self.arm.size() + 2]);
}

void bind_arm_functions(CellClass& bound) {
  bind_rows(bound, "racket", [](const CellHandle& self, Row& row) {
    const JointVector q_rad = row.joints();
    const RacketState racket = racket_state(self.arm, q_rad, row.joints());
    row.give(racket.position_m, racket.normal, racket.velocity_m_s, racket.angular_velocity_rad_s);
  });
  bind_rows(bound, "jacobian", [](const CellHandle& self, Row& row) {
    const RacketDerivatives racket =
        racket_derivatives(self.arm, row.joints(), JointVector::Zero(self.arm.size()));
    for (const Jacobian* part : {&racket.position_by_q, &racket.axes}) {
      row.give(part->row(0), part->row(1), part->row(2));
    }
  });
  bind_rows(bound, "inverse_dynamics", [](const CellHandle& self, Row& row) {
    row.give(inverse_dynamics(self.arm, {row.joints(), row.joints(), row.joints()}));
  });
  bind_rows(bound, "clearances", [](const CellHandle& self, Row& row) {
    const ClearanceModel::Pose pose = self.shapes.pose(row.joints(), std::nullopt);
    for (int pair = 0; pair < self.shapes.pairs(); ++pair) {
      row.give(self.shapes.spare(pair, pose).distance_m);
    }
  });
  bind_rows(bound, "capsules", give_capsules);
}

void give_flight(const CellHandle& self, Row& row) {
  const World& world = self.setup.world;
  const ServeOptions& options = self.setup.serve;
  Ruling ruling{.struck = {row.vector(), row.vector(), row.vector()}};
  const Rollout& rollout = ruling.rollout =
      (options.return_stroke ? roll_return : roll_serve)(world, ruling.struck);
  measure_peak_and_next_bounce(world, ruling);
  Vec3 spin_rps = spin_rps_in(options.spin_frame, ruling.struck);
  if (options.spin_at == SpinAt::first_bounce && !options.return_stroke) {
    spin_rps = rollout.first_bounce ? spin_rps_in(options.spin_frame, rollout.first_bounce->after)
                                    : Vec3::Constant(absent);
  }
  row.give(rollout.valid() ? 1.0 : 0.0, spot_of(rollout.first_bounce), spot_of(rollout.landing),
           ruling.flight.next_x_m, ruling.flight.next_y_m, spin_rps,
           rollout.landing ? rollout.landing->time_s : absent, rollout.net_clearance_m,
           ruling.flight.peak_m);
}

void bind_ball_functions(CellClass& bound) {
  bind_rows(bound, "toss", [](const CellHandle& self, Row& row) {
    const Vec3& place_m = self.launcher().place_m;
    const double hit_z_m = row.number();
    const double apex_m = row.number();
    if (!(apex_m >= hit_z_m && apex_m >= place_m.z() && std::isfinite(apex_m + hit_z_m))) {
      row.give(Eigen::Matrix<double, 8, 1>::Constant(absent));
      return;
    }
    const TossFlight toss(self.setup.world.ball, {place_m.z(), apex_m - hit_z_m},
                          {place_m.x(), place_m.y(), hit_z_m});
    row.give(toss.at(0).position_m, toss.at(0).velocity_m_s, toss.launch_speed_m_s(),
             toss.launch_to_hit_s());
  });
  bind_rows(bound, "strike", [](const CellHandle& self, Row& row) {
    const Stroke stroke{row.vector().normalized(), row.vector()};
    const BallState after =
        strike_or_slide(self.setup.world, {Vec3::Zero(), row.vector(), row.vector()}, stroke);
    row.give(after.velocity_m_s, after.spin_rad_s);
  });
  bind_rows(bound, "bounce", [](const CellHandle& self, Row& row) {
    const World& world = self.setup.world;
    const BallState after =
        table_bounce(world.ball, world.table, BallState{Vec3::Zero(), row.vector(), row.vector()});
    row.give(after.velocity_m_s, after.spin_rad_s);
  });
  bind_rows(bound, "acceleration", [](const CellHandle& self, Row& row) {
    const Vec3 velocity_m_s = row.vector();
    row.give(flight_acceleration<double>(self.setup.world.ball, velocity_m_s, row.vector()));
  });
  bind_rows(bound, "ball_after", [](const CellHandle& self, Row& row) {
    constexpr int most_bounces = 100;
    const BallState start{row.vector(), row.vector(), row.vector()};
    const double time_s = row.number();
    if (!(time_s >= 0 && time_s <= 60)) {
      throw InputError(fmt::format("time_s must be from 0 to 60, not {}", time_s));
    }
    const BallState ball =
        bouncing_flight(self.setup.world, start, most_bounces, std::array{time_s}).front();
    row.give(ball.position_m, ball.velocity_m_s, ball.spin_rad_s);
  });
  bind_rows(bound, "flight", give_flight);
}

nb::dict figures_of(const CellHandle& self) {
  nb::dict figures;
  for (const auto& [name, figure] : {std::pair{"lower_rad", &Joint::lower_rad},
                                     {"upper_rad", &Joint::upper_rad},
                                     {"max_speed_rad_s", &Joint::max_speed_rad_s},
                                     {"max_acceleration_rad_s2", &Joint::max_acceleration_rad_s2},
                                     {"max_deceleration_rad_s2", &Joint::max_deceleration_rad_s2},
                                     {"max_jerk_rad_s3", &Joint::max_jerk_rad_s3}}) {
    figures[name] = array_of(self.arm.each(figure));
  }
  const double torque_fraction = self.setup.arm.value_or(ArmOptions{}).margins.torque_fraction;
  figures["max_torque_nm"] =
      array_of(JointVector(torque_fraction * self.arm.each(&Joint::max_torque_nm)));
  figures["home_rad"] = array_of(self.setup.robot.home_rad);
  figures["joint_names"] = urdf_joint_names(self.setup.robot.robot);
  figures["cycle_s"] = controller_cycle_s;
  figures["blade_radius_m"] = self.setup.clearances.blade_radius_m;
  const ContactDepths depths = contact_depths(self.setup.robot, self.setup.world.ball);
  figures["contact_offset_m"] = depths.face_m + depths.ball_m;
  const std::optional<Launcher>& launcher = self.cell.launcher;
  const double hit_z_m = self.setup.serve.hit_point_m.z();
  const TossRoom room =
      launcher ? toss_room_of(self.setup) : TossRoom{{hit_z_m, hit_z_m}, {absent, absent}};
  const auto as_pair = [](const Bounds& bounds) {
    return std::pair(bounds.lowest, bounds.highest);
  };
  figures["launcher_m"] = array_of(launcher ? launcher->place_m : Vec3(Vec3::Constant(absent)));
  figures["launch_speed_m_s"] = as_pair(launcher ? launcher->speeds_m_s : Bounds{absent, absent});
  figures["hit_height_m"] = as_pair(room.hit_height_m);
  figures["apex_m"] = as_pair(room.apex_m);
  std::vector<std::pair<std::string, std::string>> pairs;
  for (int pair = 0; pair < self.shapes.pairs(); ++pair) {
    auto [part, other] = self.shapes.names(pair);
    pairs.emplace_back(std::move(part), std::move(other));
  }
  figures["clearance_names"] = pairs;
  std::vector<std::string> parts;
  for (int part = 0; part <= self.arm.size(); ++part) {
    parts.insert(parts.end(), self.arm.hull(part).capsules.size(),
                 part == 0 ? "the base" : "link " + self.arm.joint(part - 1).name);
  }
  parts.insert(parts.end(), {"the handle", "the blade"});
  figures["capsule_names"] = parts;
  return figures;
}

PlanList judge_many(CellHandle& self, const std::vector<NumberedRequest>& requests,
                    const nb::list& plain, std::optional<int> threads) {
  std::vector<Answer> answers;
  std::optional<AnswerKind> kind;
  for (const nb::handle one : plain) {
    const auto& given = answers.emplace_back(answer_of(one)).given;
    if (!kind && !std::holds_alternative<NoAnswer>(given)) {
      kind =
          std::holds_alternative<SampledMotion>(given) ? AnswerKind::motions : AnswerKind::strokes;
    }
  }
  if (answers.size() != requests.size()) {
    throw InputError(
        fmt::format("there are {} requests, but {} answers", requests.size(), answers.size()));
  }
  JudgePool& judges = self.judges(kind.value_or(AnswerKind::strokes));
  PlanList list{std::vector<Plan>(answers.size()), judges.plans};
  std::atomic<std::size_t> next = 0;
  const auto work = [&](const std::atomic<bool>& stop) {
    judges.referees.with([&](AnswerReferee& referee) {
      for (std::size_t row = next++; row < answers.size() && !stop; row = next++) {
        list.plans[row] =
            referee.judge(requests[row].request, std::move(answers[row]), requests[row].case_index);
      }
      return true;
    });
  };
  const auto workers =
      static_cast<int>(std::min<std::size_t>(thread_count(threads), answers.size()));
  if (answers.size() == 1) {
    const Unlocked unlocked;
    work(std::atomic<bool>(false));
  } else {
    run_interruptibly(workers, work);
  }
  return list;
}

}  // namespace

void bind_cell(nb::module_& module) {
  CellClass bound(module, "CellHandle");
  bound.def(nb::init<Scenario, const std::string&>())
      .def_prop_ro("method", [](const CellHandle& self) { return self.method.name; })
      .def_prop_ro("whole_json", [](const CellHandle& self) { return self.scenario.resolved_json; })
      .def_prop_ro("resolved_json",
                   [](const CellHandle& self) { return self.method.resolved_json; })
      .def_prop_ro("cases", [](const CellHandle& self) { return self.scenario.targets.size(); })
      .def("request",
           [](const CellHandle& self, std::size_t case_index) {
             if (case_index >= self.scenario.targets.size()) {
               throw nb::index_error();
             }
             return NumberedRequest{self.scenario.targets.request(case_index), case_index};
           })
      .def("figures", &figures_of)
      .def("judge", &judge_many, nb::arg("requests"), nb::arg("answers"),
           nb::arg("threads").none());
  bind_arm_functions(bound);
  bind_ball_functions(bound);
}

}  // namespace ttserve::python
