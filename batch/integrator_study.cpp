#include "batch/integrator_study.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "results/provenance.hpp"
#include "sim/ball/flight.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

Vec3 acceleration_at(const Ball& ball, const BallState& state, const Vec3& velocity_m_s) {
  return flight_acceleration(ball, velocity_m_s, state.spin_rad_s);
}

void euler_flight_step(const Ball& ball, BallState& state, double step_s) {
  state.position_m += step_s * state.velocity_m_s;
  state.velocity_m_s += step_s * acceleration_at(ball, state, state.velocity_m_s);
}

void semi_implicit_flight_step(const Ball& ball, BallState& state, double step_s) {
  state.velocity_m_s += step_s * acceleration_at(ball, state, state.velocity_m_s);
  state.position_m += step_s * state.velocity_m_s;
}

void midpoint_flight_step(const Ball& ball, BallState& state, double step_s) {
  const Vec3 middle_m_s =
      state.velocity_m_s + step_s / 2 * acceleration_at(ball, state, state.velocity_m_s);
  state.position_m += step_s * middle_m_s;
  state.velocity_m_s += step_s * acceleration_at(ball, state, middle_m_s);
}

void rk4_flight_step(const Ball& ball, BallState& state, double step_s) {
  const Vec3 v1 = state.velocity_m_s;
  const Vec3 a1 = acceleration_at(ball, state, v1);
  const Vec3 a2 = acceleration_at(ball, state, v1 + step_s / 2 * a1);
  const Vec3 a3 = acceleration_at(ball, state, v1 + step_s / 2 * a2);
  const Vec3 a4 = acceleration_at(ball, state, v1 + step_s * a3);
  state.position_m += step_s * (v1 + step_s / 6 * (a1 + a2 + a3));
  state.velocity_m_s += step_s / 6 * (a1 + 2 * (a2 + a3) + a4);
}

struct FlightScheme {
  const char* name;
  void (*step)(const Ball&, BallState&, double);
};

constexpr std::array<FlightScheme, 4> flight_schemes{{{"euler", euler_flight_step},
                                                      {"semi-implicit", semi_implicit_flight_step},
                                                      {"midpoint", midpoint_flight_step},
                                                      {"rk4", rk4_flight_step}}};

BallState random_flight_start(const IntegratorStudy& study, int index) {
  Random draw(study.seed, index);
  const double speed_m_s = draw.uniform(study.speed_m_s[0], study.speed_m_s[1]);
  const Vec3 velocity_m_s = speed_m_s * draw.direction();
  const double spin_rad_s = rad_per_turn * draw.uniform(study.spin_rps[0], study.spin_rps[1]);
  return {Vec3::Zero(), velocity_m_s, spin_rad_s * draw.direction()};
}

/// The steps after which the error is taken: all of them, or 50 evenly spread.
std::vector<std::int64_t> sampled_steps(double duration_s, double step_s) {
  const auto steps = static_cast<std::int64_t>(duration_s / step_s * (1 + 1e-9));
  const std::int64_t samples = std::min<std::int64_t>(steps, 50);
  std::vector<std::int64_t> sampled;
  for (std::int64_t sample = 1; sample <= samples; ++sample) {
    sampled.push_back(steps * sample / samples);
  }
  return sampled;
}

/// The errors of each scheme at one step size.
using SchemeErrors = std::array<std::vector<IntegratorError>, flight_schemes.size()>;

SchemeErrors measure_step_size(const Ball& ball, const IntegratorStudy& study, double step_s) {
  const std::vector<std::int64_t> sampled = sampled_steps(study.duration_s, step_s);
  std::vector<double> times_s;
  SchemeErrors errors;
  for (const std::int64_t steps : sampled) {
    times_s.push_back(static_cast<double>(steps) * step_s);
    for (std::size_t scheme = 0; scheme < errors.size(); ++scheme) {
      errors[scheme].push_back({flight_schemes[scheme].name, step_s, times_s.back()});
    }
  }
  for (int index = 0; index < study.starts; ++index) {
    const BallState start = random_flight_start(study, index);
    const std::vector<BallState> reference = reference_flight(ball, start, times_s);
    for (std::size_t scheme = 0; scheme < errors.size(); ++scheme) {
      BallState state = start;
      std::int64_t steps = 0;
      for (std::size_t sample = 0; sample < sampled.size(); ++sample) {
        for (; steps < sampled[sample]; ++steps) {
          flight_schemes[scheme].step(ball, state, step_s);
        }
        double error_m = (state.position_m - reference.at(sample).position_m).norm();
        if (std::isnan(error_m)) {
          error_m = unbounded;  // The scheme blew up.
        }
        IntegratorError& error = errors[scheme][sample];
        error.mean_error_m += error_m / study.starts;
        error.max_error_m = std::max(error.max_error_m, error_m);
      }
    }
  }
  return errors;
}

}  // namespace

std::vector<IntegratorError> measure_integrators(const Ball& ball, const IntegratorStudy& study) {
  if (study.steps_s.empty() ||
      !std::all_of(study.steps_s.begin(), study.steps_s.end(),
                   [&](double step_s) { return step_s > 0 && step_s <= study.duration_s; })) {
    throw InputError("integrator_study.steps_s must list at least one step, none above duration_s");
  }
  SchemeErrors by_scheme;
  for (const double step_s : study.steps_s) {
    const SchemeErrors errors = measure_step_size(ball, study, step_s);
    for (std::size_t scheme = 0; scheme < errors.size(); ++scheme) {
      by_scheme[scheme].insert(by_scheme[scheme].end(), errors[scheme].begin(),
                               errors[scheme].end());
    }
  }
  std::vector<IntegratorError> all;
  for (const std::vector<IntegratorError>& errors : by_scheme) {
    all.insert(all.end(), errors.begin(), errors.end());
  }
  return all;
}

void run_integrator_study(const Scenario& scenario, OutputFile& output) {
  if (!scenario.integrator_study || scenario.methods.size() != 1) {
    throw InputError("an integrator study needs the section integrator_study, and has no methods");
  }
  const auto began = std::chrono::steady_clock::now();
  const std::vector<IntegratorError> errors =
      measure_integrators(scenario.methods.front().setup.world.ball, *scenario.integrator_study);
  Provenance provenance = current_provenance(scenario);
  provenance.seed = scenario.integrator_study->seed;
  provenance.wall_time_s =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();

  h5::File file = output.create_hdf5(integrator_study_kind);
  describe_run(file, scenario.resolved_json, provenance);
  write_integrator_errors(file, errors);
  output.commit(file);
}

}  // namespace ttserve
