#include "sim/pose_history.hpp"

#include <algorithm>

#include "sim/physics.hpp"

namespace parvis {

using Eigen::Vector3d;

PoseHistory::PoseHistory(const Physics& physics, Scene scene, std::optional<GoalMotion> motion,
                         double memory)
    : physics_(physics), scene_(std::move(scene)), motion_(std::move(motion)), memory_(memory) {
  for (const Prop& prop : scene_.props) {
    bodies_.push_back({physics.body(prop.body), physics.body(prop.end_body)});
  }
}

void PoseHistory::record(double time, const Actor* actor) {
  Snapshot snapshot{};
  while (history_.size() > 1 && history_[1].time <= time - memory_) {
    snapshot = std::move(history_.front());  // for its memory
    history_.pop_front();
  }
  const mjData& data = physics_.data();
  const int count = physics_.model().nbody;
  snapshot.time = time;
  snapshot.placed = placed_;
  snapshot.positions.assign(data.xpos, data.xpos + 3 * count);
  snapshot.rotations.assign(data.xmat, data.xmat + 9 * count);
  snapshot.figures.clear();
  if (actor != nullptr) actor->show(snapshot.figures);
  history_.push_back(std::move(snapshot));
}

std::deque<PoseHistory::Snapshot>::const_iterator PoseHistory::snapshot_at(double time) const {
  return std::ranges::lower_bound(history_.begin(), history_.end() - 1, time, {}, &Snapshot::time);
}

bool PoseHistory::has_target(double time) const noexcept {
  return motion_ && start_ && time >= *start_ && time - *start_ < scene_.target_stays;
}

std::optional<Vector3d> PoseHistory::goal(double time) const noexcept {
  if (has_target(time)) return snapshot_at(time)->placed.value_or(motion_->at(time - *start_));
  if (start_ && time >= *start_) return scene_.second_goal;
  return std::nullopt;
}

bool PoseHistory::target_covered(double time) const noexcept {
  if (!scene_.covered_goals || !has_target(time)) return false;
  const SimShape& region = *scene_.covered_goals;
  const Vector3d offset = region.axes.transpose() * (*goal(time) - region.centre);
  return (offset.cwiseAbs() - region.half_size).maxCoeff() <= 0;
}

double PoseHistory::motion_duration() const noexcept { return motion_ ? motion_->duration() : 0; }

std::vector<SimShape> PoseHistory::shapes(double cast_time, double time) const {
  const auto after = snapshot_at(time);
  const auto before = after == history_.begin() ? after : after - 1;
  const double share =
      after->time > before->time ? (time - before->time) / (after->time - before->time) : 0;

  // A step turns a body so little that its rotation matrix can be interpolated as it is.
  const auto rotation = [&](int body) -> Eigen::Matrix3d {
    using RowByRow = Eigen::Map<const Eigen::Matrix3d>;
    return ((1 - share) * RowByRow(&before->rotations[9 * body]) +
            share * RowByRow(&after->rotations[9 * body]))
        .transpose();
  };
  const auto place = [&](int body, const Vector3d& point) -> Vector3d {
    return (1 - share) * Vector3d(&before->positions[3 * body]) +
           share * Vector3d(&after->positions[3 * body]) + rotation(body) * point;
  };

  std::vector<SimShape> shapes;
  for (std::size_t i = 0; i < bodies_.size(); ++i) {
    SimShape& shape = shapes.emplace_back(scene_.props[i].shape);
    shape.centre = place(bodies_[i].centre, shape.centre);
    shape.end = place(bodies_[i].end, shape.end);
    shape.axes = rotation(bodies_[i].centre) * shape.axes;
  }
  for (const Figure& figure : snapshot_at(cast_time)->figures) {
    const auto as_in = [&](const Snapshot& snapshot) -> const SimShape& {
      const auto same = std::ranges::find(snapshot.figures, figure.id, &Figure::id);
      return same == snapshot.figures.end() ? figure.shape : same->shape;
    };
    shapes.push_back(SimShape::between(as_in(*before), as_in(*after), share));
  }
  if (!start_ || cast_time < *start_) return shapes;

  for (const Passer& passer : scene_.passers) {
    if (std::abs(cast_time - *start_ - passer.time) > passer.half_stay) continue;
    const Vector3d shift = passer.velocity * (time - *start_ - passer.time);
    for (SimShape shape : passer.shapes) {
      shape.centre += shift;
      shape.end += shift;
      shapes.push_back(shape);
    }
  }
  if (scene_.second_target) shapes.push_back(*scene_.second_target);
  if (scene_.target && has_target(cast_time)) {
    SimShape& target = shapes.emplace_back(*scene_.target);
    target.centre += after->placed.value_or(motion_->at(time - *start_));
    target.end = target.centre;
  }
  return shapes;
}

}  // namespace parvis
