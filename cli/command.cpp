#include "cli/command.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <map>

#include "cli/sweep_signals.hpp"
#include "results/build_info.hpp"
#include "results/files/descriptor.hpp"

namespace ttserve {
namespace {

std::map<std::string, const Command*>& commands() {
  static std::map<std::string, const Command*> by_name;
  return by_name;
}

}  // namespace

Argument& Argument::required() {
  option_->required();
  return *this;
}

Argument& Argument::one_of(const std::vector<std::string>& choices) {
  option_->check(CLI::IsMember(choices));
  return *this;
}

Argument& Argument::between(double least, double most) {
  // Not CLI::Range, which lets NaN pass.
  option_->check([least, most](const std::string& text) {
    double value = 0;
    const bool within = CLI::detail::lexical_cast(text, value) && value >= least && value <= most;
    return within ? std::string() : fmt::format("{} is not between {} and {}", text, least, most);
  });
  return *this;
}

Argument& Argument::values(int least, int most) {
  option_->expected(least, most)->allow_extra_args(false);
  return *this;
}

Argument& Argument::repeatable() {
  option_->allow_extra_args(false);
  return *this;
}

Argument& Argument::shown_as(const std::string& name) {
  option_->option_text(option_->get_required() ? name + " (required)" : name);
  return *this;
}

template <class Value>
Argument Arguments::add(const std::string& names, Value& value, const std::string& help) {
  return Argument(app_->add_option(names, value, help));
}

#define TTSERVE_ARGUMENT_TYPE(Value)                                                               \
  template Argument Arguments::add(const std::string&, std::type_identity_t<Value>&,               \
                                   const std::string&);                                            \
  template Argument Arguments::add(const std::string&, std::optional<Value>&, const std::string&); \
  template Argument Arguments::add(const std::string&, std::vector<Value>&, const std::string&);
TTSERVE_ARGUMENT_TYPE(std::string)
TTSERVE_ARGUMENT_TYPE(int)
TTSERVE_ARGUMENT_TYPE(std::int64_t)
TTSERVE_ARGUMENT_TYPE(double)
#undef TTSERVE_ARGUMENT_TYPE

void Arguments::flag(const std::string& names, bool& value, const std::string& help) {
  app_->add_flag(names, value, help);
}

Command::Command(const char* name, const char* summary, const char* example,
                 Run (*declare)(Arguments&)) noexcept
    : name(name), summary(summary), example(example), declare(declare) {
  commands()[name] = this;
}

Exit run_program(int argc, const char* const* argv) {
  CLI::App app("Plans, validates and replays robotic table tennis serves.", "ttserve");
  app.set_version_flag("--version",
                       fmt::format("ttserve {} ({})", build_info().version, build_info().commit));
  app.require_subcommand(0, 1);
  app.footer(
      "Start with: ttserve plan --target 0.3 0.9 --topspin 20\n"
      "Each command has its own --help.");
  std::map<const CLI::App*, Command::Run> runs;
  for (const auto& [name, command] : commands()) {
    CLI::App* parser = app.add_subcommand(name, command->summary);
    parser->footer(fmt::format("Example:\n  {}", command->example));
    Arguments arguments(parser);
    runs[parser] = command->declare(arguments);
  }
  try {
    app.parse(argc, argv);
    if (app.get_subcommands().empty()) {
      fmt::print(stderr, "{}", app.help());
      return Exit::bad_input;
    }
    abandon_on_signals();
    const Exit exit = runs.at(app.get_subcommands().front())();
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      fail_to_write("to standard output");
    }
    return exit;
  } catch (const CLI::Success& request) {
    app.exit(request);
    return Exit::done;
  } catch (const CLI::ParseError& error) {
    fmt::print(stderr, "ttserve: {} (see --help)\n", error.what());
  } catch (const std::exception& error) {
    fmt::print(stderr, "ttserve: {}\n", error.what());
  }
  return Exit::bad_input;
}

}  // namespace ttserve
