#include "vision/objects/objects_detector.hpp"

#include <fmt/core.h>

#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

ObjectsDetector::ObjectsDetector(std::unique_ptr<ObjectFinder> finder,
                                 const std::vector<std::string>& classes)
    : finder_(std::move(finder)) {
  for (const std::string& name : classes) wanted_.push_back(id_of(name));
}

int ObjectsDetector::id_of(const std::string& name) const {
  std::vector<std::string> names{kUnknownClass};
  std::ranges::copy(finder_->class_names(), std::back_inserter(names));
  // From the end, since a network may have a class called "unknown".
  const auto found = std::find(names.rbegin(), names.rend(), name);
  if (found == names.rend()) {
    throw InputError(fmt::format("there is no class '{}'; {}", name, suggest(name, names)));
  }
  return static_cast<int>(names.rend() - found) - 2;
}

void ObjectsDetector::detect(const Frame& frame, Sightings& found) {
  const std::size_t end = found.size() + max_count_;
  for (const auto& [id, object, seen] :
       tracker_.update(frame.time, finder_->find(frame), finder_->region(frame))) {
    const bool wanted = wanted_.empty() || std::ranges::count(wanted_, object.class_id) > 0;
    if (!seen || !object.whole || !wanted || found.size() >= end) continue;
    Sighting sighting = sighting_of(object);
    sighting.id = id;
    found.push_back(sighting);
  }
}

}  // namespace parvis
