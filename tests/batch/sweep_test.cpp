#include "batch/sweep.hpp"

#include "batch/progress.hpp"
#include "results/merge.hpp"
#include "results/results.hpp"
#include "tests/results/made_up_plan.hpp"
#include "tests/support/scratch_folder.hpp"

namespace ttserve {
namespace {

constexpr std::size_t never = -1;

/// Sweeps with a planner that makes its plans up, and that can fail or be stopped at a chosen case.
class Sweeps : public testing::Test {
 protected:
  SweepEnd sweep(const std::string& name, std::size_t stop_at = never) {
    std::atomic<bool> stop = false;
    options.output = folder / name;
    planned = 0;
    return run_sweep(scenario, options, stop, [&](const Method& method) -> PlanCase {
      return [&, spoiled = false](const Request& target, std::size_t index) mutable {
        ++planned;
        if (index == stop_at) {
          stop = true;
        }
        if (spoiled || (index == throw_at && method.name == "arm")) {
          spoiled = true;
          throw std::domain_error("singular");
        }
        return made_up_plan(method.setup, target, index);
      };
    });
  }

  /// Every bit of every column.
  [[nodiscard]] std::string content(const std::string& name) const {
    const Results results(folder / name);
    std::string bytes;
    for (const Column& column : columns_of(results.layout())) {
      const h5::Dataset dataset = results.dataset(column.path);
      if (column.type == h5::Type::text) {
        bytes += testing::PrintToString(dataset.text_bytes());
        for (const std::string& text : dataset.texts()) {
          bytes += text + "\n";
        }
      } else {
        const std::vector<double> numbers = dataset.numbers();
        bytes.append(reinterpret_cast<const char*>(numbers.data()),
                     numbers.size() * sizeof(double));
      }
    }
    return bytes;
  }

  void sweep_shards(std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
      options.shard = {index, count};
      sweep(std::to_string(index));
    }
  }

  void merge(std::vector<std::string> names) const {
    for (std::string& name : names) {
      name = folder / name;
    }
    OutputFile output(folder / "merged", Existing::refuse);
    merge_shards(names, output);
  }

  ScratchFolder folder;
  Scenario scenario = two_method_scenario(100);
  SweepOptions options{.threads = 1};
  std::size_t throw_at = never;
  std::atomic<std::size_t> planned = 0;
};

TEST_F(Sweeps, PutEachCaseInItsRowOnAnyNumberOfThreads) {
  scenario = two_method_scenario(2000);  // More than the writer buffers.
  sweep("one");
  options.threads = 5;
  sweep("five");
  EXPECT_TRUE(content("one") == content("five"));
  EXPECT_THAT(folder.names(), testing::ElementsAre("five", "one"));

  const Results results(folder / "five");
  EXPECT_THAT(results.methods(), testing::ElementsAre("ball", "arm"));
  EXPECT_EQ(results.provenance().threads, 5);
  for (const std::size_t row : {0, 777, 1999}) {
    const Plan expected = made_up_plan(scenario.methods[1].setup, scenario.targets.at(row), row);
    EXPECT_TRUE(results.stored_plan("arm", row).arm->plan.motion.q_rad ==
                expected.arm->plan.motion.q_rad);
    EXPECT_TRUE(results.targets({row, 1})[0].landing_m == expected.target.landing_m);
  }
}

TEST_F(Sweeps, LetTheMethodsTakeTurnsToGoFirst) {
  std::string order;
  Batch batch(scenario, Trajectories::kept, [&](const Method& method) -> PlanCase {
    return [&](const Request& /*request*/, std::size_t /*index*/) {
      order += method.name.front();
      return Plan();
    };
  });
  batch.run(0, 4, 1, false, [](std::string_view /*rows*/, std::size_t /*cases*/) {});
  EXPECT_EQ(order, "baabbaab");
}

TEST_F(Sweeps, TurnAThrowIntoOneRowWithItsReason) {
  throw_at = 40;
  EXPECT_EQ(sweep("out"), SweepEnd::written);
  const Results results(folder / "out");
  EXPECT_THAT(results.texts("arm", "arm/reason", {40, 2}),
              testing::ElementsAre("the planner failed: singular", ""));
  EXPECT_THAT(results.numbers("arm", "serve/valid", {40, 2}), testing::ElementsAre(0, 1));
  EXPECT_THAT(results.numbers("ball", "serve/valid", {40, 2}), testing::ElementsAre(1, 1));
}

TEST_F(Sweeps, ResumeWithoutPlanningASavedCaseAgain) {
  sweep("whole");
  EXPECT_EQ(sweep("out", 29), SweepEnd::stopped);
  EXPECT_THAT([&] { Results(folder / "out"); }, refuses_with("not finished"));
  EXPECT_THAT([&] { sweep("out"); }, refuses_with("give --resume"));
  options.resume = true;
  std::vector<std::size_t> progress;
  options.on_progress = [&](std::size_t done, std::size_t total) {
    EXPECT_EQ(total, 100);
    progress.push_back(done);
  };
  EXPECT_EQ(sweep("out"), SweepEnd::written);
  EXPECT_EQ(planned, 2 * 70);
  EXPECT_TRUE(progress.front() == 30 && progress.back() == 100);
  EXPECT_TRUE(content("out") == content("whole"));
  EXPECT_EQ(sweep("out"), SweepEnd::was_finished);
  EXPECT_EQ(planned, 0);
  EXPECT_THAT(folder.names(), testing::ElementsAre("out", "whole"));
}

TEST_F(Sweeps, ResumeFromWhereverTheJournalWasCut) {
  sweep("whole");
  sweep("out", 99);
  const std::string journal = folder.read("out.partial");
  options.resume = true;
  options.threads = 3;
  Random random(3);
  for (int trial = 0; trial < 12; ++trial) {
    folder.write("out.partial", journal.substr(0, random.bits() % journal.size() >> trial));
    EXPECT_EQ(sweep("out"), SweepEnd::written);
    EXPECT_TRUE(content("out") == content("whole"));
    std::filesystem::remove(folder / "out");
  }
}

TEST_F(Sweeps, RefuseToResumeWithAChangeAndKeepTheWork) {
  sweep("out", 29);
  sweep("finished");
  const std::string journal = folder.read("out.partial");
  options.resume = true;
  const auto expect_refusal = [&](const std::string& words) {
    EXPECT_THAT([&] { sweep("out"); }, refuses_with(words));
    EXPECT_THAT([&] { sweep("finished"); }, refuses_with(words));
  };
  options.trajectories = Trajectories::left_out;
  expect_refusal("to --shard 0/1 --no-trajectories");
  options.shard = {1, 2};
  expect_refusal("from --shard 0/1 to --shard 1/2");
  scenario = two_method_scenario(100, {"serve.max_time_s=1.5"});
  expect_refusal("serve.max_time_s was 2 and is now 1.5");
  EXPECT_TRUE(folder.read("out.partial") == journal);
}

TEST_F(Sweeps, ReplaceAResultOnlyWithAWholeOne) {
  sweep("out");
  const std::string earlier = folder.read("out");
  scenario = two_method_scenario(60);
  options.existing = Existing::replace;
  sweep("out", 29);
  EXPECT_TRUE(folder.read("out") == earlier);
  options = {.resume = true, .threads = 1};
  sweep("out");
  EXPECT_EQ(planned, 2 * 30);
  EXPECT_EQ(Results(folder / "out").size(), 60);
}

TEST_F(Sweeps, MergeTheirShardsIntoTheWhole) {
  sweep("whole");
  sweep_shards(3);
  const Results last(folder / "2");
  EXPECT_EQ(last.case_index(0), 66);
  EXPECT_EQ(last.row_of(99), 33);
  merge({"2", "0", "1"});
  EXPECT_TRUE(content("merged") == content("whole"));
  EXPECT_EQ(Results(folder / "merged").shard().count, 1);
}

TEST_F(Sweeps, MergeEmptyShardsToo) {
  scenario = two_method_scenario(2);
  sweep("whole");
  sweep_shards(3);
  merge({"0", "1", "2"});
  EXPECT_TRUE(content("merged") == content("whole"));
}

TEST_F(Sweeps, AreNotMergedFromTheWrongShards) {
  sweep_shards(3);
  options.shard = {1, 2};
  sweep("half");
  options.shard = {1, 3};
  options.trajectories = Trajectories::left_out;
  sweep("lean");
  scenario = two_method_scenario(100, {"targets.random.seed=2"});
  sweep("other");
  const auto merging = [&](const std::vector<std::string>& names) {
    return [this, names] { merge(names); };
  };
  EXPECT_THAT(merging({"0", "2"}), refuses_with("shard 1/3 is missing"));
  EXPECT_THAT(merging({"1"}), refuses_with("shards 0/3, 2/3 are missing"));
  EXPECT_THAT(merging({"0", "1", "1", "2"}), refuses_with("shard 1/3 is doubled"));
  EXPECT_THAT(merging({"0", "half", "2"}), refuses_with("it is shard 1/2"));
  EXPECT_THAT(merging({"0", "lean", "2"}), refuses_with("--no-trajectories"));
  EXPECT_THAT(merging({"0", "other", "2"}), refuses_with("targets.random.seed was 1 and is now 2"));
  EXPECT_THAT(folder.names(), testing::ElementsAre("0", "1", "2", "half", "lean", "other"));
}

TEST(Progress, WritesDurationsAsPeopleDo) {
  EXPECT_EQ(duration_text(0.034), "0.03 s");
  EXPECT_EQ(duration_text(59.7), "1 min 00 s");
  EXPECT_EQ(duration_text(7500), "2 h 05 min");
}

}  // namespace
}  // namespace ttserve
