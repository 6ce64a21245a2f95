#pragma once

#include <nlohmann/json_fwd.hpp>

#include "report/page.hpp"
#include "reproduce/findings.hpp"

namespace parvis {

/// The tables, with their methods and plots.
[[nodiscard]] Page reproduction_page(const Reproduction& reproduction);
/// The tables alone, for a terminal.
[[nodiscard]] std::string reproduction_text(const Reproduction& reproduction);
/// Every seed's value, and the settings that gave it.
[[nodiscard]] nlohmann::ordered_json reproduction_json(const Reproduction& reproduction);

}  // namespace parvis
