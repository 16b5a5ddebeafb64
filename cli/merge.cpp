#include "results/merge.hpp"

#include <fmt/format.h>

#include <csignal>
#include <memory>

#include "cli/command.hpp"
#include "cli/scenario_arguments.hpp"
#include "results/analysis/summary.hpp"

namespace ttserve {
namespace {

struct MergeCommandLine {
  std::vector<std::string> shards;
  std::string output;
  bool force = false;
};

Command::Run declare_merge(Arguments& arguments) {
  const auto line = std::make_shared<MergeCommandLine>();
  arguments.add("shards", line->shards, "Every shard of one sweep, in any order")
      .required()
      .shown_as("FILE.h5...");
  arguments.add("-o,--output", line->output, "The results file").required().shown_as("FILE.h5");
  arguments.flag("--force", line->force, "Replace the output");
  return [line] {
    std::signal(SIGXFSZ, SIG_IGN);
    OutputFile output(line->output, replace_if(line->force));
    merge_shards(line->shards, output);
    fmt::print(stderr, "Wrote {}\n", line->output);
    print_summary(line->output);
    print_warnings(stored_fit_warnings({line->output}));
    return Exit::done;
  };
}

const Command merge_command{"merge", "Join the shards of a sweep into one results file",
                            "ttserve merge part-0.h5 part-1.h5 -o serves.h5", declare_merge};

}  // namespace
}  // namespace ttserve
