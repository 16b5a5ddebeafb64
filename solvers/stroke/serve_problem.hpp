#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "optim/nlp/problem.hpp"
#include "solvers/stroke/rk4.hpp"
#include "solvers/stroke/serve_planner.hpp"
#include "task/posed_serve.hpp"

namespace ttserve::serve {

/// A stroke, and the time from the hit to the first bounce, from there to the net, and from there
/// to the landing. A return's first phase takes no time.
struct Guess {
  Stroke stroke;
  Vec3 durations_s = Vec3::Zero();
};

/// Every transcription's first variables: the normal in stereographic coordinates about +y, which
/// are angles near +y and have no pole in reach, and the racket's velocity.
namespace variable {
enum : int { tilt_x, tilt_z, velocity, durations = velocity + 3 };
}

/// The rows of every transcription, in the order of nlp::Shape. Constraints that the options turn
/// on are added from `equalities` on, so the equalities start at `shape.first_equality()`.
namespace row {
enum : int {
  time_cost,
  racket_speed,
  spin = racket_speed + 3,
  landing = spin + 3,

  approach = landing + 2,
  forward_swing,
  faces_table,
  grip,
  bounce_descends,
  bounce_left,
  bounce_right,
  bounce_near,
  bounce_far,
  contact_branch,
  net_clearance,
  landing_descends,
  landing_left,
  landing_right,
  landing_near,
  landing_far,
  max_time,

  equalities,
};
}

/// The table's law has a corner where sliding turns into rolling. To reach a solution on that
/// corner, a solver is held to one smooth branch.
enum class Branch { either, sliding, rolling };

/// Stores rows in a point. Lane k of a jet is variable k, unless `variables` says otherwise.
struct RowWriter {
  using Variables = std::array<int, nlp::small_width>;
  static constexpr int unused = -1;

  nlp::Point& point;
  const Variables* variables = nullptr;
  bool rough = false;  ///< The flight has one step per phase, so no row need be more exact.

  [[gnu::always_inline]] void operator()(int row, const Jet& jet) const {
    point.values[row] = jet.value;
    double* gradient = point.gradients.col(row).data();
    if (variables == nullptr) {
      jet.slopes.store(gradient);
      return;
    }
    for (int lane = 0; lane < nlp::small_width && (*variables)[lane] != unused; ++lane) {
      gradient[(*variables)[lane]] = jet.slopes[lane];
    }
  }
};

struct Constraint;

/// A constraint that has no place in `row`.
struct AddedRow {
  const Constraint* constraint;
  int row;
  double bound;
};

/// The cost and the constraints of a serve or a return. A transcription adds the flight between the
/// events.
class ServeProblem : public nlp::Problem, public PosedServe {
 public:
  void pose(const ServeRequest& request);
  void hold_to(Branch branch) { branch_ = branch; }

  /// Sets the variables.
  virtual void start_at(const Guess& guess, nlp::Point& point) const = 0;
  [[nodiscard]] Guess guess_at(const nlp::Point& point) const;
  /// Of an evaluated point.
  [[nodiscard]] Vec2 landing_at(const nlp::Point& point) const;

  [[nodiscard]] std::span<const AddedRow> added_rows() const { return added_rows_; }

 protected:
  /// `lifted` of the variables and of the equalities are as nlp::Shape describes.
  ServeProblem(const World& world, const ServeOptions& options, int variables, int equalities,
               int lifted = 0);

  [[nodiscard]] virtual Vec3 durations_at(const nlp::Point& point) const = 0;
  static void set_stroke(const Stroke& stroke, nlp::Point& point);

  // The events, each of which writes its rows.
  [[nodiscard]] JetState hit(const RowWriter& write) const;
  void touch_own_half(const JetState& state, const RowWriter& write) const;
  void rebound(JetState& state, const RowWriter& write) const;
  void cross_net(const JetState& state, const RowWriter& write) const;
  void land(const JetState& state, const RowWriter& write) const;
  void count_time(const Jet& flight_time_s, const RowWriter& write) const;

 private:
  void write_spin(const JetState& state, const RowWriter& write) const;
  void start_last_flight(const JetState& state, const RowWriter& write) const;

  ServeWeights root_weights_;
  std::vector<AddedRow> added_rows_;
  Branch branch_ = Branch::either;
};

/// One step per phase errs by millimetres, which does for finding the way to a solution.
inline constexpr std::array<int, 3> sketch_nodes{1, 1, 1};

/// Event-time single shooting, with these steps per phase in place of the options'.
std::unique_ptr<ServeProblem> make_single_shooting(const World& world, const ServeOptions& options,
                                                   const std::array<int, 3>& nodes);
std::unique_ptr<ServeProblem> make_multiple_shooting(const World& world,
                                                     const ServeOptions& options);
std::unique_ptr<ServeProblem> make_fixed_step(const World& world, const ServeOptions& options);

}  // namespace ttserve::serve
