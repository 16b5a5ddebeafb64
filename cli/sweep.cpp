#include "batch/sweep.hpp"

#include <fmt/format.h>

#include <charconv>
#include <csignal>
#include <memory>

#include "batch/progress.hpp"
#include "cli/sweep_arguments.hpp"
#include "cli/sweep_case.hpp"
#include "cli/sweep_signals.hpp"
#include "cli/sweep_study.hpp"
#include "results/analysis/summary.hpp"
#include "results/case_choice.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct SweepCommandLine : SweepArguments {
  int threads = available_threads();
  std::optional<std::string> shard;
  std::optional<std::string> only_case;
  bool dry_run = false;
  bool log = false;
};

Shard parse_shard(std::string_view text) {
  const auto whole_number = [](std::string_view digits, std::size_t& value) {
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
    return error == std::errc() && end == digits.end();
  };
  const std::size_t slash = text.find('/');
  Shard shard;
  if (slash == std::string_view::npos || !whole_number(text.substr(0, slash), shard.index) ||
      !whole_number(text.substr(slash + 1), shard.count) || shard.index >= shard.count ||
      shard.count > max_shards) {
    throw InputError(
        fmt::format("--shard {}: write I/N, with I from 0 to N - 1 and N at most {}, such as 0/4",
                    text, max_shards));
  }
  return shard;
}

std::string bytes_text(double bytes) {
  return bytes < 1e6   ? fmt::format("{:.0f} kB", bytes / 1e3)
         : bytes < 1e9 ? fmt::format("{:.1f} MB", bytes / 1e6)
                       : fmt::format("{:.1f} GB", bytes / 1e9);
}

void print_sweep_estimate(const Scenario& scenario, const SweepOptions& options) {
  const SweepEstimate estimate = estimate_sweep(scenario, options);
  fmt::print("cases    {}\nmethods  {}\n", estimate.cases, scenario.methods.size());
  fmt::print("size     about {}, and twice that on the disk as the sweep ends\n",
             bytes_text(estimate.file_bytes));
  fmt::print("time     about {} with --threads {}, from a sample of {}\n",
             duration_text(estimate.wall_time_s), options.threads, estimate.sampled_cases);
}

void sweep_one_case(const SweepCommandLine& line) {
  if (line.resume || line.shard || line.dry_run || line.no_trajectories) {
    throw InputError(
        "--case runs one case alone: it takes no --resume, --shard, --dry-run or "
        "--no-trajectories");
  }
  const Scenario scenario = line.load();
  refuse_study(scenario, "--case");
  std::optional<OutputFile> output;
  if (!line.output.empty()) {
    check_not_input(line.output, line.scenario.source);
    output.emplace(line.output, line.existing());
  }
  const std::vector<MethodPlans> plans =
      rerun_case(scenario, case_number(scenario, *line.only_case), line.log);
  if (output) {
    write_plans(*output, scenario, plans);
  }
}

Exit run_sweep_command(const SweepCommandLine& line) {
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on file size is then an error, like a full disk.
  if (line.only_case) {
    sweep_one_case(line);
    return Exit::done;
  }
  if (line.log) {
    throw InputError("--log shows the iterations of one case: give --case too");
  }
  if (line.output.empty() && !line.dry_run) {
    throw InputError("sweep needs an output: give -o FILE.h5");
  }
  const SweepOptions options{.output = line.output,
                             .existing = line.existing(),
                             .resume = line.resume,
                             .threads = line.threads,
                             .shard = line.shard ? parse_shard(*line.shard) : Shard(),
                             .trajectories = line.trajectories(),
                             .messages = stderr};
  const Scenario scenario = line.load();
  if (line.shard) {
    refuse_study(scenario, "--shard");
  }
  if (line.dry_run) {
    scenario.integrator_study ? print_study_estimate(scenario)
                              : print_sweep_estimate(scenario, options);
    return Exit::done;
  }
  // A study has nothing to save, so a signal may end it at once.
  const std::atomic<bool> never = false;
  const SweepEnd end =
      run_sweep(scenario, options, scenario.integrator_study ? never : stop_sweep_on_signals());
  if (end == SweepEnd::stopped) {
    return Exit::interrupted;
  }
  fmt::print(stderr,
             fmt::runtime(end == SweepEnd::written ? "Wrote {}\n" : "{} is already finished.\n"),
             line.output);
  print_summary(line.output);
  return Exit::done;
}

Command::Run declare_sweep(Arguments& arguments) {
  const auto line = std::make_shared<SweepCommandLine>();
  line->declare(arguments);
  arguments.add("--threads", line->threads, "By default, one per core")
      .between(1, max_threads)
      .shown_as("N");
  arguments.add("--shard", line->shard, "Run part I of N, from 0, for merge to join")
      .shown_as("I/N");
  arguments.flag("--dry-run", line->dry_run, "Print the count, and estimate the size and time");
  arguments.add("--case", line->only_case, "Plan this case alone and print its row; needs no -o")
      .shown_as("K|NAME");
  arguments.flag("--log", line->log, "With --case, print every iteration of the solvers");
  return [line] { return run_sweep_command(*line); };
}

const Command sweep_command{
    "sweep", "Plan and validate every case of a scenario, or of an earlier results file",
    "ttserve sweep cell --set targets.random.count=1000 -o serves.h5\n"
    "  ttserve sweep serves.h5 --case 17 --log",
    declare_sweep};

}  // namespace
}  // namespace ttserve
