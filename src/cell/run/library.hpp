#pragma once

#include "cell/run/run.hpp"

namespace parvis {

/// The public run(), of the request's cell as read, and with a further hook if one is given.
[[nodiscard]] RunOutcome run_request(const Cell& cell, const RunRequest& request,
                                     std::shared_ptr<RunHook> hook = nullptr);

}  // namespace parvis
