#include <fmt/format.h>

#include <filesystem>
#include <memory>

#include "cli/controller_arguments.hpp"
#include "results/files/output_file.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct ControllerFilesArguments {
  ControllerArguments controller;
  std::string kss;
  int rails = 0;
  std::string folder;
  bool force = false;
};

Exit write_controller_files(const ControllerFilesArguments& given) {
  ControllerSettings settings = given.controller.settings();
  settings.rails = given.rails;
  if (!given.kss.empty()) {
    settings.kss = parse_kss_version(given.kss);
  }
  const RsiContext context = rsi_context(settings);
  if (settings.computer.port == 0) {
    throw InputError("--listen: a controller cannot send to port 0");
  }
  const std::filesystem::path folder(given.folder);
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    throw InputError(fmt::format("cannot make the folder {}: {}", given.folder, error.message()));
  }
  const Existing existing = replace_if(given.force);
  const ControllerFile xml = ethernet_xml(settings);
  const ControllerFile program = krl_program(settings);
  OutputFile xml_output(folder / xml.name, existing);
  OutputFile program_output(folder / program.name, existing);
  xml_output.commit(xml.text);
  program_output.commit(program.text);
  fmt::print(
      "{} goes to C:\\KRC\\ROBOTER\\Config\\User\\Common\\SensorInterface, beside the context\n"
      "{} goes to C:\\KRC\\ROBOTER\\KRC\\R1\\Program\n"
      "The context is {}\n",
      xml_output.path(), program_output.path(), context.source);
  if (!context.to_edit.empty()) {
    fmt::print("In it, {}\n", context.to_edit);
  }
  if (!settings.kss) {
    fmt::print(stderr, "These files work {}: give --kss for another version.\n",
               settings.dialect == Dialect::ros ? "before KSS 8.5" : "from KSS 8.6");
  }
  if (settings.computer.is_loopback()) {
    fmt::print(stderr, "Only a simulator can reach {}: give --listen for a real controller.\n",
               settings.computer.text());
  }
  return Exit::done;
}

const Command controller_command{
    "controller", "Write a KUKA controller's ethernet XML and KRL program for replay",
    "ttserve controller --listen 192.0.2.10:59152 --kss 8.6 --launcher -o krc",
    [](Arguments& arguments) -> Command::Run {
      const auto given = std::make_shared<ControllerFilesArguments>();
      given->controller.declare(arguments, "4");
      arguments.add("--kss", given->kss, "The controller's version (8.6, or 8.3 for ros)")
          .shown_as("VERSION");
      arguments.add("--rails", given->rails, "Linear axes, from E1 on, that the model has (0)")
          .between(0, max_joints - rsi_axes)
          .shown_as("COUNT");
      arguments.add("-o,--output", given->folder, "Where the two files go")
          .required()
          .shown_as("FOLDER");
      arguments.flag("--force", given->force, "Replace existing files");
      return [given] { return write_controller_files(*given); };
    }};

}  // namespace
}  // namespace ttserve
