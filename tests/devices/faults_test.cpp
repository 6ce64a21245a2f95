#include "devices/emulator/faults.hpp"

#include <gmock/gmock.h>

#include <map>

#include "support/errors.hpp"

namespace parvis {
namespace {

TEST(Faults, AreReadOrRefusedWithTheRightForm) {
  const Fault fault = parse_fault("freeze=right@2-2.5", 3, {"left", "right"});
  FaultPlan plan({fault});
  EXPECT_FALSE(plan.strikes(FaultKind::kFreeze, 1, time_at(2.2)));
  plan.start(time_at(10));
  EXPECT_TRUE(plan.strikes(FaultKind::kFreeze, 1, time_at(12.2)));
  EXPECT_FALSE(plan.strikes(FaultKind::kFreeze, 0, time_at(12.2)));
  EXPECT_FALSE(plan.strikes(FaultKind::kFreeze, 1, time_at(12.6)));
  for (const auto& [text, message] :
       std::map<std::string, std::string>{{"loose=0.1", "did you mean lose"},
                                          {"lose", "KIND=VALUE"},
                                          {"lose=10", "from 0 to 1"},
                                          {"jam=4", "from 1 to 3"},
                                          {"unplug=top", "no such camera"},
                                          {"jam=1@3-2", "@FROM-UNTIL"}}) {
    EXPECT_ERROR(InputError, parse_fault(text, 3, {"left"}), message);
  }
}

}  // namespace
}  // namespace parvis
