#include <gtest/gtest.h>

#include <cstdlib>

#include "guard/trial.hpp"
#include "support/paths.hpp"

namespace trial {
namespace {

// scripts/guard-trials sets these.
double setting(const char* name, double usual) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text != nullptr ? std::strtod(text, nullptr) : usual;
}

TEST(RandomTrials, NoPromiseOfTheGuardIsBroken) {
  const double wanted = setting("PARVIS_GUARD_TICKS", 1e6);
  const bool trace = setting("PARVIS_GUARD_TRACE", 0) != 0;
  const parvis::test::TempDir folder;
  Findings all;
  std::map<std::string, std::uint64_t> worst_seeds;
  for (auto seed = static_cast<std::uint64_t>(setting("PARVIS_GUARD_SEED", 1));
       static_cast<double>(all.counts["ticks"]) < wanted; ++seed) {
    const Findings found = run_trial(seed, folder / "cell.toml", trace);
    if (!found.broken.empty()) ADD_FAILURE() << "broken: " << found.broken << ", seed " << seed;
    for (const auto& [name, count] : found.counts) {
      all.counts[name] += count;
      if (name.ends_with("snagged joint")) std::cout << "seen: " << name << ": " << seed << '\n';
    }
    for (const auto& [name, value] : found.worst) {
      all.note(name.c_str(), value);
      if (value == all.worst[name]) worst_seeds[name] = seed;
    }
    ++all.counts["episodes"];
    if (trace) return;
  }
  for (const auto& [name, count] : all.counts)
    std::cout << "sum: " << name << ": " << count << '\n';
  for (const auto& [name, value] : all.worst)
    std::cout << "max: " << name << ": " << value << ": " << worst_seeds[name] << '\n';
  // A Guard that never let the robots move would keep every other promise.
  EXPECT_GT(all.counts["ticks at a limit"], all.counts["ticks"] / 20);
}

// Rare kinds, of about one episode in ten thousand.
TEST(ChosenTrials, NoPromiseIsBrokenInTheHardestEpisodes) {
  const parvis::test::TempDir folder;
  const std::map<std::uint64_t, const char*> episodes{
      {602711, "a restart while a joint is past its limit"},
      {606106, "a stop that turns back towards a limit"},
      {609719, "a servo that rings from earlier moves"},
      {1000612402, "a velocity drive that drifts after a snag"},
      {610366, "a way in that grazes a parallel singularity"},
      {602752, "a start from which a joint limit bars the straight line"},
      {604910, "a start nearer to another assembly's centre"},
      {600846, "a way in that would leave the work box"},
      {1000602753, "ringing that looks like a jam"},
      {602378, "ringing in the first move"},
      {603013, "a snag where a joint turns back"},
      {1000702291, "a torque drive that is let go"},
      {609517, "ringing beside another robot"},
      {2036284, "a ringing servo that follows as soon as an echo"},
      {2037645, "a ringing servo that swings back"},
      {3000120, "wrong stamps while a velocity drive brakes"},
      {3001509, "a joint PID that winds up against a small error"}};
  for (const auto& [seed, kind] : episodes) {
    EXPECT_EQ(run_trial(seed, folder / "cell.toml", false).broken, "") << kind;
  }
}

}  // namespace
}  // namespace trial
