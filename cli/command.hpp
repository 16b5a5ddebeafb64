#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {  // NOLINT(readability-identifier-naming): CLI11's own name
class App;
class Option;
}  // namespace CLI

namespace ttserve {

enum class Exit { done = 0, answer_is_no = 1, bad_input = 2, interrupted = 130 };

/// One declared argument, to be refined.
class Argument {
 public:
  explicit Argument(CLI::Option* option) : option_(option) {}

  Argument& required();
  Argument& one_of(const std::vector<std::string>& choices);
  Argument& between(double least, double most);
  /// A list takes exactly this many values.
  Argument& values(int count) { return values(count, count); }
  Argument& values(int least, int most);
  /// A list takes one value each time that its option is given.
  Argument& repeatable();
  /// What the help calls the value, such as "FILE.h5".
  Argument& shown_as(const std::string& name);

 private:
  CLI::Option* option_;
};

/// The part of CLI11 that commands use, behind a header that compiles in no time. Names are
/// CLI11's:
/// "-o,--output" is an option and "file" a positional argument.
class Arguments {
 public:
  explicit Arguments(CLI::App* app) : app_(app) {}

  /// For std::string, int, std::int64_t and double, and a std::optional or std::vector of each.
  template <class Value>
  Argument add(const std::string& names, Value& value, const std::string& help);

  void flag(const std::string& names, bool& value, const std::string& help);

 private:
  CLI::App* app_;
};

/// A command of the program. Defining one at namespace scope adds it to the program.
struct Command {
  using Run = std::function<Exit()>;

  /// `declare` names the arguments, and returns what to run once they are parsed.
  Command(const char* name, const char* summary, const char* example,
          Run (*declare)(Arguments&)) noexcept;

  const char* name;
  const char* summary;
  const char* example;
  Run (*declare)(Arguments&);
};

/// Parses and runs a command line. Bad input becomes one line on standard error.
Exit run_program(int argc, const char* const* argv);

}  // namespace ttserve
