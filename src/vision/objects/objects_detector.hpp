#pragma once

#include <memory>

#include "parvis/vision/detector.hpp"
#include "vision/objects/object_tracker.hpp"

namespace parvis {

/// Sights every object that is wholly in view and of a wanted class. A sighting's id is the
/// object's identity, and they come oldest first: so the first stays the same object until it goes.
class ObjectsDetector final : public Detector {
 public:
  /// No `classes` means any. Throws InputError for one that the finder does not know.
  ObjectsDetector(std::unique_ptr<ObjectFinder> finder, const std::vector<std::string>& classes);

  /// Of the objects, only the oldest `count` are sighted.
  void limit_to(std::size_t count) { max_count_ = count; }

  void detect(const Frame& frame, Sightings& found) override;

  /// The class_id of the class of this name. Throws InputError if the finder knows none.
  [[nodiscard]] int id_of(const std::string& name) const;

 private:
  std::unique_ptr<ObjectFinder> finder_;
  ObjectTracker tracker_;
  std::vector<int> wanted_;
  std::size_t max_count_ = 48;  // leaves room for the tool's mark and the landmarks
};

}  // namespace parvis
