#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace parvis {

/// One result of testing a device. What is wrong comes with how to mend it.
struct Finding {
  enum Level : std::uint8_t { kFine, kWarning, kProblem };

  Level level = kFine;
  std::string text;
};

using Findings = std::vector<Finding>;

/// The problems among `findings`, a line each; empty if there are none.
[[nodiscard]] inline std::string problems_in(const Findings& findings) {
  std::string text;
  for (const Finding& finding : findings) {
    if (finding.level == Finding::kProblem) text += (text.empty() ? "" : "\n") + finding.text;
  }
  return text;
}

}  // namespace parvis
