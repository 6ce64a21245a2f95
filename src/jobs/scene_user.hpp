#pragma once

#include <nlohmann/json_fwd.hpp>

#include "cell/model/cell.hpp"

namespace parvis {

class Simulator;

// The hands and eyes of somebody who stands at a simulated cell.

/// Does what `order` says to the belt or table: "marks", "mark X Y" in mm, "sample BIN", "parts",
/// "clear", "belt on" or "belt off". Throws InputError for anything else.
void obey_user(Simulator& simulator, const Cell& cell, std::string_view order);

/// What is truly there: the joints' angles, and in a pick the cup, marks, parts and bins.
[[nodiscard]] nlohmann::ordered_json scene_of(Simulator& simulator, const Cell& cell);

}  // namespace parvis
