#pragma once

#include "parvis/robot/delta.hpp"

namespace parvis {

/// A Delta whose fourth joint turns the tool about z, and does nothing else: φ = q₄.
class WristDelta final : public Mechanism {
 public:
  static constexpr std::array kAxes{Axis::kX, Axis::kY, Axis::kZ, Axis::kPhi};

  explicit WristDelta(const DeltaGeometry& geometry) : legs_(geometry) {}

  [[nodiscard]] std::span<const Axis> axes() const noexcept override { return kAxes; }
  [[nodiscard]] std::optional<Joints> inverse(const Pose& pose) const noexcept override;
  [[nodiscard]] std::optional<Pose> forward(const Joints& q) const noexcept override;
  [[nodiscard]] std::optional<Pose> forward_near(const Joints& q,
                                                 const Pose& near) const noexcept override;
  [[nodiscard]] std::vector<Joints> all_inverse(const Pose& pose) const override;
  [[nodiscard]] std::vector<Pose> all_forward(const Joints& q) const override;
  [[nodiscard]] Jacobians jacobians(const Joints& q, const Pose& pose) const noexcept override;
  [[nodiscard]] SingularityDistance singularity_distance(const Joints& q,
                                                         const Pose& pose) const noexcept override;

 private:
  Delta legs_;
};

}  // namespace parvis
