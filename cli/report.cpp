#include <fmt/format.h>

#include <memory>

#include "cli/command.hpp"
#include "cli/report_drawing.hpp"
#include "cli/scenario_arguments.hpp"
#include "results/analysis/run.hpp"
#include "results/files/output_file.hpp"
#include "results/report/report_contents.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct ReportArguments {
  std::vector<std::string> files;
  std::string output;
  ServeChoice choice;
  std::string figures;
  std::optional<std::string> figure_format;
  bool force = false;
};

Exit report(const ReportArguments& given) {
  if (given.figure_format && given.figures.empty()) {
    throw InputError("--figure-format needs --figures FOLDER");
  }
  for (const std::string& file : given.files) {
    check_not_input(given.output, RunName(file).path);
  }
  const Existing existing = replace_if(given.force);
  check_output_path(given.output, existing);

  std::vector<std::string> arguments{"--figures=" + given.figures,
                                     "--figure-format=" + given.figure_format.value_or("pdf")};
  if (given.force) {
    arguments.emplace_back("--force");
  }
  arguments.emplace_back("--");
  arguments.insert(arguments.end(), given.files.begin(), given.files.end());
  const Drawing drawing = draw_report(report_contents(given.files, given.choice), arguments);
  if (drawing.exit == Exit::done) {
    OutputFile(given.output, existing).commit(drawing.page);
    print_warnings(stored_fit_warnings(given.files));
    fmt::print(stderr, "Wrote {}\n", given.output);
  }
  return drawing.exit;
}

Command::Run declare_report(Arguments& arguments) {
  auto given = std::make_shared<ReportArguments>();
  arguments
      .add("files", given->files,
           "Results files or single methods of them, replay logs, and scenarios written by fit or "
           "design")
      .required()
      .shown_as("FILE[:METHOD]...");
  arguments.add("-o,--output", given->output, "The page to write").required().shown_as("FILE.html");
  arguments
      .add("--case", given->choice.which_case,
           "The serve to animate, of the first results file (default: a typical one)")
      .shown_as("K|NAME");
  arguments
      .add("--method", given->choice.method, "That serve's method (default: the first with an arm)")
      .shown_as("NAME");
  arguments.add("--figures", given->figures, "Also save each figure in this folder, for a paper")
      .shown_as("FOLDER");
  arguments.add("--figure-format", given->figure_format, "Of those figures (default: pdf)")
      .one_of({"pdf", "svg", "png"})
      .shown_as("pdf|svg|png");
  arguments.flag("--force", given->force, "Replace an existing page and figures");
  return [given] { return report(*given); };
}

const Command report_command{"report", "Draw results as one HTML page that works offline",
                             "ttserve report sweep.h5 -o sweep.html --case 17 --figures figures",
                             declare_report};

}  // namespace
}  // namespace ttserve
