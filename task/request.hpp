#pragma once

#include <array>
#include <initializer_list>
#include <string>
#include <string_view>
#include <variant>

#include "sim/vectors.hpp"

namespace ttserve {

/// What a serve must do besides landing and spinning: a bound for some of the goals in task/goals/.
///
///     Goals goals{{"max_time_s", 0.6}, {"length", "short"}};
class Goals {
 public:
  static constexpr std::size_t capacity = 12;
  using Value = std::variant<double, std::string_view>;
  struct Entry {
    std::string_view name;
    Value value;
  };

  Goals() { bounds_.fill(absent); }
  Goals(std::initializer_list<Entry> entries);

  /// NaN or an empty word sets none. Throws InputError on a name or a value that no goal has.
  void set(std::string_view name, const Value& value);
  /// NaN where there is none. A word is given by its place among the goal's words.
  [[nodiscard]] double bound(std::string_view name) const;
  [[nodiscard]] bool empty() const;

  // By the goal's place in `all_goals()`.
  [[nodiscard]] double operator[](std::size_t goal) const { return bounds_[goal]; }
  double& operator[](std::size_t goal) { return bounds_[goal]; }

 private:
  std::array<double, capacity> bounds_;
};

struct Request;

/// A landing and a spin. It is the request that asks for no more.
struct Target {
  Vec2 landing_m = Vec2::Zero();
  Vec3 spin_rps = Vec3::Zero();  ///< In the setup's `spin_frame`. Topspin is negative about x.

  operator Request() const;  // NOLINT(google-explicit-constructor)
};

/// All that is asked of one serve.
struct Request {
  Vec2 landing_m = Vec2::Zero();  ///< With the goal `length`, y may be NaN, and is then free.
  Vec3 spin_rps = Vec3::Zero();
  Goals goals;
  std::string name;  ///< For tables and reports; may be empty.

  [[nodiscard]] Target target() const { return {landing_m, spin_rps}; }
};

inline Target::operator Request() const { return {landing_m, spin_rps}; }

/// From where a ball should land to where it does. A free coordinate is never missed.
inline Vec2 landing_miss_m(const Vec2& asked_m, const Vec2& landing_m) {
  return asked_m.array().isNaN().select(0 * landing_m, landing_m - asked_m);
}

}  // namespace ttserve
