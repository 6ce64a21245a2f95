#pragma once
#include <nlohmann/json.hpp>
#include "cell/model/cell.hpp"
#include "sim/simulator.hpp"
namespace parvis {
inline void stage_for_setup(Simulator& s, const Cell& c) {
  if (c.rig->motion) s.start_motion({});
}
inline nlohmann::json simulated_scene(Simulator&, const Cell&) { return {}; }
inline nlohmann::json emulated_scene(const CellRobot&) { return {}; }
}  // namespace parvis
