#pragma once

#include <Eigen/Core>
#include <optional>

namespace parvis {

/// Where parts are put down: one place for a bin, or a grid of pockets that are filled row by row.
struct TrayLayout {
  Eigen::Vector3d first = Eigen::Vector3d::Zero();  ///< Where the cup's tip lets go.
  int columns = 0;                                  ///< Along x; 0 for a bin, which never fills.
  int rows = 0;
  Eigen::Vector2d pitch = Eigen::Vector2d::Zero();
  std::optional<double> angle{};  ///< Of a part's length from +x, if that matters.

  [[nodiscard]] bool is_bin() const noexcept { return columns == 0; }
  [[nodiscard]] int places() const noexcept { return is_bin() ? 1 : columns * rows; }
  [[nodiscard]] Eigen::Vector3d place(int index) const noexcept {
    if (is_bin()) return first;
    const auto [row, column] = std::div(index, columns);
    return first + Eigen::Vector3d(column * pitch.x(), row * pitch.y(), 0);
  }
};

}  // namespace parvis
