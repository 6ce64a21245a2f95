#pragma once

#include <nlohmann/json.hpp>

#include "cell/model/cell.hpp"

// At a simulated or emulated cell, the page stands in for the user's own eyes and hands. Nothing
// that is set up or controlled ever sees this.
namespace parvis {

class Simulator;

/// A target comes into view; a belt stands, and is empty.
void stage_for_setup(Simulator& simulator, const Cell& cell);

/// As scene_of gives it, if `robot` is that of an emulator in the current folder; or else null.
[[nodiscard]] nlohmann::json emulated_scene(const CellRobot& robot);
/// Passes that emulator an order, as obey_user takes it. Throws InputError if there is none.
void order_emulator(const std::string& order);

}  // namespace parvis
