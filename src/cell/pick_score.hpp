#pragma once

#include "cell/attachment.hpp"

namespace parvis {

/// Keeps the attempts of a `pick` run. With a simulated belt it starts that, takes each outcome
/// from it, and ends the run after the last part. Otherwise it goes by the task's notices.
/// `kinds` has the bins' names.
[[nodiscard]] std::shared_ptr<Attachment> make_pick_score(std::vector<std::string> kinds);

}  // namespace parvis
