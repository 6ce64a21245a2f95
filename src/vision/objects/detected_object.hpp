#pragma once

#include <optional>
#include <string>
#include <vector>

#include "vision/geometry.hpp"

namespace parvis {

/// How clearly something was seen.
enum class Evidence {
  kWeak,  ///< Enough to go on with a track, but not to begin one.
  kFair,  ///< It is an object if the next frames show it too.
  kStrong,
};

/// One object in one frame. The centre is that of its whole outline.
struct DetectedObject : Circle {
  double length = 0;  ///< These three are as in Sighting.
  double width = 0;
  double angle = 0;
  double sigma_px = 0;
  int class_id = -1;
  double score = 1;
  bool whole = true;
  Evidence evidence = Evidence::kStrong;
  std::vector<Pixel> outline{};
};

/// Finds every object in a frame, without saying which is which; ObjectTracker does that.
class ObjectFinder {
 public:
  explicit ObjectFinder(const std::optional<Window>& region) : region_(region) {}
  virtual ~ObjectFinder() = default;

  /// Throws as region() does.
  [[nodiscard]] virtual std::vector<DetectedObject> find(const Frame& frame) = 0;
  /// By class_id.
  [[nodiscard]] virtual const std::vector<std::string>& class_names() const = 0;

  /// Where it looks: by default the whole frame. Throws InputError if that is not within the frame.
  [[nodiscard]] Window region(const Frame& frame) const;

 private:
  std::optional<Window> region_;
};

/// The name of class -1.
inline constexpr const char* kUnknownClass = "unknown";

/// Sets the length, width and angle from a rectangle whose side `along` has that direction.
void set_rectangle(DetectedObject& object, double along, double across, double direction);

[[nodiscard]] Sighting sighting_of(const DetectedObject& object);

/// Whether `point` is within the object's rectangle, enlarged by the factor `scale`.
[[nodiscard]] bool encloses(const DetectedObject& object, Pixel point, double scale = 1);

}  // namespace parvis
