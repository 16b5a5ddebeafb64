#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "solvers/stroke/serve_planner.hpp"

namespace ttserve {

inline constexpr std::size_t max_cases = 100'000'000;
// Past these a target is surely in another unit.
inline constexpr double max_target_m = 10;
inline constexpr double max_target_spin_rps = 1000;

struct GridAxis {
  double from_m = 0;
  double to_m = 0;
  std::size_t count = 1;
};

/// x varies slowest, spin fastest.
struct TargetGrid {
  GridAxis x{-0.65, 0.65, 10};
  GridAxis y{0.05, 1.25, 10};
  std::vector<Vec3> spins_rps{Vec3::Zero()};
};

struct RandomTargets {
  std::size_t count = 200;
  std::uint64_t seed = 1;
  double max_spin_rps = 40;
  Vec2 x_m{-0.65, 0.65};
  Vec2 y_m{0.05, 1.25};
};

/// A table of targets that has not been read. In a loaded scenario it is a large one that has moved
/// or changed since the scenario was resolved: its size is known, but its targets are not.
struct TargetFile {
  std::string path;
  std::size_t count = 1;
  std::string checksum;  ///< Empty until the file has been read once.
};

/// What a request has besides its target.
struct TargetDetails {
  Goals goals;
  std::string name;
};

/// The cases of a sweep. Grid and random ones are made on demand, so they take no memory.
struct Targets {
  std::variant<TargetGrid, RandomTargets, std::vector<Target>, TargetFile> source;
  /// One for each target of a list, or none at all.
  std::vector<TargetDetails> details;

  static Targets listing(const std::vector<Request>& requests);
  /// Appends to the list, which takes the place of a source of another kind.
  void add(const Request& request);

  [[nodiscard]] std::size_t size() const;
  /// Throws InputError for a `TargetFile`.
  [[nodiscard]] Target at(std::size_t index) const;
  /// The same with the case's goals and its name.
  [[nodiscard]] Request request(std::size_t index) const;
};

/// Throws InputError, which begins with `where`, for a target that is surely a mistake.
void check_target(const Target& target, const std::string& where);
/// The same, but y may be free where there is a length, and the goals must not exclude each other.
void check_request(const Request& request, const std::string& where);

}  // namespace ttserve
