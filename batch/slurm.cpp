#include "batch/slurm.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "batch/child_process.hpp"
#include "batch/sbatch_options.hpp"
#include "results/analysis/escaping.hpp"
#include "results/provenance.hpp"
#include "scenarios/differences.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

// No text of the user's goes into a script, or through a shell: paths reach the jobs as arguments.

namespace ttserve {
namespace {

using CommandLine = std::vector<std::string>;

std::filesystem::path job_folder(const SlurmOptions& options) {
  return std::filesystem::absolute(options.output + ".shards");
}

std::string shard_script(const SlurmOptions& options) {
  return fmt::format(R"(#!/bin/sh
# One shard of a sweep. A requeued task resumes. Arguments: ttserve, and the job's folder.
cd "$2" || exit
exec "$1" sweep ./scenario.json -o "shard-$SLURM_ARRAY_TASK_ID.h5" --resume \
  --shard "$SLURM_ARRAY_TASK_ID/{}" --threads "${{SLURM_CPUS_PER_TASK:-1}}"{}
)",
                     options.shards,
                     options.trajectories == Trajectories::left_out ? " --no-trajectories" : "");
}

constexpr std::string_view merge_script = R"(#!/bin/sh
# Joins the shards. Arguments: ttserve, the job's folder, and the options of merge.
program=$1
cd "$2" || exit
shift 2
exec "$program" merge shard-*.h5 "$@"
)";

/// Slurm reads a log's whole path as a pattern. In that "%%" is a percent sign, unless it has a
/// backslash: then backslashes are doubled and nothing is expanded, so the tasks share one log.
std::string log_option(const SlurmOptions& options, const std::string& name) {
  const std::string folder = job_folder(options);
  const char special = folder.find('\\') == std::string::npos ? '%' : '\\';
  std::string option = "--output=";
  for (const char character : folder) {
    option.append(character == special ? 2 : 1, character);
  }
  return option + "/" + name;
}

/// `own` are our options, which those of the `user` override.
CommandLine sbatch_command(const SlurmOptions& options, const CommandLine& own,
                           const CommandLine& user, const char* script) {
  const std::filesystem::path folder = job_folder(options);
  CommandLine command{"sbatch", "--parsable", "--chdir=" + folder.string(), "--open-mode=append",
                      "--requeue"};
  command.insert(command.end(), own.begin(), own.end());
  command.insert(command.end(), user.begin(), user.end());
  command.insert(command.end(), {folder / script, options.program, folder});
  return command;
}

CommandLine array_command(const SlurmOptions& options, const SbatchOptions& user) {
  std::string array = fmt::format("--array=0-{}", options.shards - 1);
  if (const std::optional<int> throttle = options.throttle ? options.throttle : user.throttle) {
    array += fmt::format("%{}", *throttle);
  }
  return sbatch_command(
      options,
      {"--job-name=ttserve", array, fmt::format("--cpus-per-task={}", options.threads),
       log_option(options, "shard-%a.log")},
      user.array, "shard.sh");
}

/// What sbatch has said of a job.
struct SubmittedJob {
  std::string id;  ///< Empty if it was refused.
  std::string cluster;
  bool failed = false;
};

CommandLine merge_command(const SlurmOptions& options, SbatchOptions user,
                          const SubmittedJob& array) {
  // Of several clusters sbatch picks one for each job, and a job's number means nothing on another.
  if (!array.cluster.empty()) {
    user.merge.push_back("--clusters=" + array.cluster);
  }
  CommandLine command =
      sbatch_command(options,
                     {"--job-name=ttserve-merge", "--dependency=afterok:" + array.id,
                      "--kill-on-invalid-dep=yes", log_option(options, "merge.log")},
                     user.merge, "merge.sh");
  command.insert(command.end(), {"-o", std::filesystem::absolute(options.output)});
  if (options.existing == Existing::replace) {
    command.emplace_back("--force");
  }
  return command;
}

/// As one would type it in a POSIX shell.
std::string typed(CommandLine command) {
  std::transform(command.begin(), command.end(), command.begin(), shell_word);
  return joined(command, " ");
}

/// sbatch prints "ID" or "ID;CLUSTER", on some sites after a notice.
SubmittedJob submit_job(const CommandLine& command, std::string_view unset = {}) {
  const ChildEnd end = run_child(command, "", "Submit from a machine that has Slurm", unset);
  SubmittedJob job{.failed = end.wait_status != 0};
  std::istringstream lines(end.output);
  for (std::string line; std::getline(lines, line);) {
    const std::string id = line.substr(0, line.find(';'));
    if (!id.empty() && id.find_first_not_of("0123456789") == std::string::npos) {
      job.id = id;
      job.cluster = trimmed(std::string_view(line).substr(std::min(id.size() + 1, line.size())));
    }
  }
  if (job.id.empty() && !job.failed) {
    throw InputError("sbatch gave no job number");
  }
  return job;
}

SubmittedJob submit_array(const SlurmOptions& options, const SbatchOptions& user) {
  // As with --wait, it is the merge that waits: it must be in the queue while the shards run.
  SubmittedJob array = submit_job(array_command(options, user), "SBATCH_WAIT");
  if (array.id.empty()) {
    throw InputError(fmt::format(
        "sbatch refused the job. If it calls the job array invalid, --shards {} is above the "
        "cluster's MaxArraySize, which is 1,001 by default (see `scontrol show config`): take "
        "fewer shards, with more --threads",
        options.shards));
  }
  return array;
}

/// Slurm cancels the merge if a shard fails. A job that never ran has no exit status, so an sbatch
/// that has waited for it reports success.
bool was_cancelled(const SubmittedJob& job) {
  CommandLine command{"squeue", "--noheader", "--states=all", "--format=%T", "--jobs=" + job.id};
  if (!job.cluster.empty()) {
    command.push_back("--clusters=" + job.cluster);
  }
  try {
    return run_child(command, "", "").output.find("CANCELLED") != std::string::npos;
  } catch (const InputError&) {
    return false;  // Some sites offer only a wrapper of sbatch.
  }
}

std::string file_content(const std::filesystem::path& path) {
  std::ostringstream content;
  content << std::ifstream(path).rdbuf();
  return content.str();
}

/// Whether a file is a shard, or a part or log of one.
bool is_shard_file(const std::filesystem::directory_entry& entry) {
  return entry.path().filename().string().starts_with("shard-");
}

std::vector<std::filesystem::path> shard_files(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (is_shard_file(entry)) {
      files.push_back(entry.path());
    }
  }
  return files;
}

void check_same_submission(const Scenario& scenario, const SlurmOptions& options) {
  const std::filesystem::path folder = job_folder(options);
  const std::filesystem::path stored = folder / "scenario.json";
  const auto changes = differences_since(file_content(stored), stored, scenario.resolved_json);
  if (!changes.empty() || file_content(folder / "shard.sh") != shard_script(options)) {
    throw InputError(fmt::format(
        "cannot resume {}: {}. To start again, give --force in place of --resume", folder.string(),
        changes.empty() ? "--shards or --no-trajectories has changed"
                        : "the scenario has changed: " + describe(changes)));
  }
}

/// Leaves the folder ready for the jobs, and says whether it holds an earlier submission's work.
bool prepare_folder(const Scenario& scenario, const SlurmOptions& options) {
  const std::filesystem::path folder = job_folder(options);
  const bool submitted = exists(folder / "scenario.json");
  if (submitted && options.resume) {
    check_same_submission(scenario, options);
    return true;
  }
  if (submitted && options.existing == Existing::refuse) {
    throw InputError(fmt::format(
        "{} holds an earlier submission: give --resume to finish it, or --force to start again",
        folder.string()));
  }
  create_directory(folder);
  if (submitted) {
    for (const std::filesystem::path& file : shard_files(folder)) {
      remove(file);
    }
  }
  OutputFile(folder / "shard.sh", Existing::replace).commit(shard_script(options));
  OutputFile(folder / "merge.sh", Existing::replace).commit(merge_script);
  // The tasks read this copy, so the user may edit the original while they wait.
  OutputFile(folder / "scenario.json", Existing::replace).commit(scenario.resolved_json);
  return false;
}

}  // namespace

SlurmJobs submit_sweep(const Scenario& scenario, const SlurmOptions& options) {
  const SbatchOptions user(options.sbatch_options, options.shards);
  check_output_path(options.output, options.existing);
  const std::filesystem::path folder = job_folder(options);
  const bool resumed = prepare_folder(scenario, options);
  SubmittedJob array;
  try {
    array = submit_array(options, user);
  } catch (const InputError&) {
    // The corrected command should not be taken for a second submission.
    if (!resumed) {
      std::error_code kept;
      for (const char* file : {"scenario.json", "shard.sh", "merge.sh", ""}) {
        remove(folder / file, kept);
      }
    }
    throw;
  }
  if (array.failed) {  // A site's defaults can make sbatch wait too.
    throw InputError(fmt::format(
        "the shards (job {}) failed: see the logs in {}, and submit again with --resume", array.id,
        folder.string()));
  }
  SubmittedJob merge;
  try {
    merge = submit_job(merge_command(options, user, array));
    if (merge.id.empty()) {
      throw InputError("sbatch refused the job");
    }
  } catch (const InputError& error) {
    throw InputError(fmt::format(
        "the shards are job {}, but their merge is not submitted ({}): once they end, merge those "
        "in {} with ttserve merge",
        array.id, error.what(), folder.string()));
  }
  const bool waited = std::getenv("SBATCH_WAIT") != nullptr ||
                      std::ranges::find(user.merge, "--wait") != user.merge.end();
  if (merge.failed || (waited && was_cancelled(merge))) {
    throw InputError(
        fmt::format("the shards (job {}) or their merge (job {}) failed: see the logs in {}, and "
                    "submit again with --resume",
                    array.id, merge.id, folder.string()));
  }
  return {array.id, merge.id, array.cluster, folder};
}

std::string describe_submission(const SlurmOptions& options) {
  const SbatchOptions user(options.sbatch_options, options.shards);
  return fmt::format("shard.sh:\n{}\nmerge.sh:\n{}\n{}\n{}\n", shard_script(options), merge_script,
                     typed(array_command(options, user)),
                     typed(merge_command(options, user, {"ARRAY_JOB"})));
}

}  // namespace ttserve
