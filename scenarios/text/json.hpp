#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ttserve {

/// A JSON value that keeps the order of its keys, and its line for messages.
struct Json {
  enum class Kind { null, boolean, number, text, list, object };

  Kind kind = Kind::null;
  std::string text;         ///< A text's content, or the shortest exact spelling of any other leaf.
  std::vector<Json> items;  ///< Of a list or an object.
  std::string key;          ///< In the object that holds it.
  std::size_t line = 0;     ///< From 1; 0 where it comes from no file.

  /// Null unless it is finite.
  static Json number(double value);
  static Json string(std::string content) { return {Kind::text, std::move(content)}; }
  static Json list(std::vector<Json> items = {}) { return {Kind::list, "", std::move(items)}; }
  static Json object() { return {Kind::object}; }

  [[nodiscard]] bool is(Kind other) const { return kind == other; }
  [[nodiscard]] const Json* find(std::string_view name) const;
  [[nodiscard]] Json* find(std::string_view name);
  Json& add(std::string name, Json value);

  /// Compares the values, wherever they stand.
  [[nodiscard]] bool same_as(const Json& other) const;
};

/// Reads UTF-8 JSON with comments. Throws InputError that names the line and the key, also for a
/// doubled key, and past the limits on nesting and size.
Json parse_json(const std::string& text, const std::string& origin);

std::string json_line(const Json& json);

/// Indented, with each list of numbers on one line.
std::string json_page(const Json& json);

}  // namespace ttserve
