#pragma once

#include <nlohmann/json.hpp>

#include "cell/model/cell.hpp"

// A cell as the pages draw it; web/src/live/protocol.ts describes the results.
namespace parvis {

[[nodiscard]] inline nlohmann::json as_list(const Eigen::Vector3d& point) {
  return {point.x(), point.y(), point.z()};
}
[[nodiscard]] inline nlohmann::json as_list(Pixel pixel) { return {pixel.u, pixel.v}; }

/// Every key that has been read, by its dotted name.
[[nodiscard]] nlohmann::json values_json(const Settings& settings);

/// What does not move: `robots` and `layout`.
[[nodiscard]] nlohmann::json scene_json(const Cell& cell);
[[nodiscard]] nlohmann::json robot_json(const CellRobot& robot, const RobotOutputs& outputs);
[[nodiscard]] nlohmann::json sightings_json(const std::vector<Sighting>& sightings);
/// A CSS colour, or null.
[[nodiscard]] nlohmann::json swatch_of(const std::optional<ColorRange>& range);

}  // namespace parvis
