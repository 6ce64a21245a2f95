#include "devices/emulator/faults.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

Fault parse_fault(const std::string& text, int joints, const std::vector<std::string>& cameras) {
  // In the order of FaultKind.
  static const std::vector<std::string> kNames{
      "lose",     "corrupt", "repeat",  "reorder", "split",  "latency", "silent", "jam",
      "alarm",    "nan",     "voltage", "twin",    "reset",  "estop",   "open",   "stuck",
      "reversed", "slip",    "freeze",  "stall",   "unplug", "cover"};
  const auto require = [&](bool holds, const std::string& problem) {
    if (!holds) throw InputError(fmt::format("--fault {}: {}", text, problem));
  };
  const auto parts = split(text, '@');
  const auto sides = split(parts[0], '=');
  const auto name = std::ranges::find(kNames, lower_case(sides[0]));
  require(name != kNames.end(), "no such fault; " + suggest(sides[0], kNames));
  require(sides.size() == 2 && parts.size() <= 2,
          "write KIND=VALUE[@FROM[-UNTIL]], such as lose=0.1 or silent=2@1.5");

  Fault fault{static_cast<FaultKind>(name - kNames.begin()), parse_number(sides[1]).value_or(-1)};
  if (fault.kind >= FaultKind::kFreeze) {
    const auto camera = std::ranges::find(cameras, sides[1]);
    require(!cameras.empty(), "the cell has no simulated camera");
    require(camera != cameras.end(), "no such camera; " + suggest(sides[1], cameras));
    fault.value = static_cast<double>(camera - cameras.begin() + 1);
  } else if (fault.kind >= FaultKind::kSilent) {
    require(fault.value >= 1 && fault.value <= joints && fault.value == std::floor(fault.value),
            fmt::format("give a joint from 1 to {}", joints));
  } else if (fault.kind == FaultKind::kLatency) {
    require(fault.value >= 0 && fault.value <= 1000, "give a delay from 0 to 1000 ms");
  } else {
    require(fault.value >= 0 && fault.value <= 1, "give a share from 0 to 1");
  }

  if (parts.size() == 1) return fault;
  const auto times = split(parts[1], '-');
  fault.from = parse_number(times[0]);
  if (times.size() == 2) fault.until = parse_number(times[1]);
  require(fault.from && (times.size() == 1 || fault.until > fault.from),
          "give the seconds as @FROM or @FROM-UNTIL, such as @2-2.5");
  return fault;
}

bool FaultPlan::active(const Fault& fault, Time time) const noexcept {
  if (!fault.from) return true;
  if (!start_) return false;
  const double seconds = to_seconds(time - *start_);
  return seconds >= *fault.from && (!fault.until || seconds < *fault.until);
}

double FaultPlan::value(FaultKind kind, Time time) const noexcept {
  const auto found = std::ranges::find_if(
      faults_, [&](const Fault& fault) { return fault.kind == kind && active(fault, time); });
  return found == faults_.end() ? 0 : found->value;
}

bool FaultPlan::strikes(FaultKind kind, std::size_t index, Time time) const noexcept {
  return std::ranges::any_of(faults_, [&](const Fault& fault) {
    return fault.kind == kind && fault.value == static_cast<double>(index + 1) &&
           active(fault, time);
  });
}

}  // namespace parvis
