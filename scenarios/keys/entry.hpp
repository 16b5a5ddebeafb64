#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "scenarios/text/json.hpp"

namespace ttserve {

/// One file of a scenario, or one override. Layers are read in turn, each over those before it.
struct Layer {
  Json json;
  std::string origin;     ///< Names it in messages.
  std::string directory;  ///< What its paths are relative to.
};

/// The numbers that a key takes.
struct Range {
  double least = -std::numeric_limits<double>::infinity();
  double most = std::numeric_limits<double>::infinity();
  bool least_excluded = false;

  [[nodiscard]] bool holds(double value) const {
    return (least_excluded ? value > least : value >= least) && value <= most;
  }
  /// Such as " from 0 to 1"; empty where every number will do.
  [[nodiscard]] std::string words() const;
};

constexpr Range between(double least, double most) { return {least, most}; }
constexpr Range positive_up_to(double most) { return {0, most, true}; }
constexpr Range within(double size) { return {-size, size}; }

/// A value that a user wrote, and where. Each way of reading it throws InputError that names the
/// file, the line, the key and the rule.
struct Entry {
  const Layer* layer;
  const Json* json;
  std::string path;  ///< Such as "serve.weights.spin"; empty at the top.

  [[nodiscard]] bool is(Json::Kind kind) const { return json->is(kind); }
  [[nodiscard]] bool is_null() const { return is(Json::Kind::null); }
  [[nodiscard]] Entry member(const Json& item) const;

  [[nodiscard]] double number(Range range) const;
  [[nodiscard]] std::uint64_t whole_number(Range range) const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] std::string text() const;
  /// As seen from the working directory.
  [[nodiscard]] std::string file_path() const;
  /// The items of a list, which `of_what` describes, such as "numbers".
  [[nodiscard]] std::vector<Entry> items(std::size_t least, std::size_t most,
                                         const std::string& of_what) const;

  /// "FILE, line N".
  [[nodiscard]] std::string place() const;
  [[noreturn]] void fail(const std::string& cause) const;
  /// Fails with "must be RULE, not VALUE; HINT".
  [[noreturn]] void must_be(const std::string& rule, const std::string& hint = "") const;
};

}  // namespace ttserve
