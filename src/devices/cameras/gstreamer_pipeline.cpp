#include "devices/cameras/gstreamer_pipeline.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>

#include "core/text.hpp"

namespace parvis {
namespace {

std::string_view element_name(std::string_view element) {
  return trim(element).substr(0, trim(element).find(' '));
}

std::optional<std::string_view> property_of(std::string_view element, std::string_view name) {
  for (const std::string_view word : split(element, ' ')) {
    if (word.starts_with(name) && word.substr(name.size()).starts_with('='))
      return word.substr(name.size() + 1);
  }
  return std::nullopt;
}

// What `element` does to a frame's age and how to mend it, or nothing.
std::string delay_by(std::string_view element) {
  constexpr double kHarmlessMs = 50;
  const std::string_view name = element_name(element);
  if (name == "rtspsrc" || name == "rtpjitterbuffer") {
    const auto stated = property_of(element, "latency");
    const double ms = stated ? parse_number(*stated).value_or(0) : name == "rtspsrc" ? 2000 : 200;
    if (ms > kHarmlessMs) return fmt::format("may hold frames for {:g} ms; give it latency=0", ms);
  }
  const std::string_view leaky = property_of(element, "leaky").value_or("no");
  if (name == "queue" && leaky != "downstream" && leaky != "2") {
    return "may hold a second of frames; give it leaky=downstream max-size-buffers=1";
  }
  constexpr std::array<std::string_view, 4> kBuffering{"queue2", "multiqueue", "uridecodebin",
                                                       "urisourcebin"};
  return std::ranges::count(kBuffering, name) > 0 ? "buffers frames; do without it" : "";
}

}  // namespace

std::string with_live_sink(const std::string& pipeline) {
  const std::string_view sink = split(pipeline, '!').back();
  if (element_name(sink) != "appsink") return pipeline;
  std::string result = pipeline;
  for (const auto& [name, value] :
       {std::pair{"sync", "false"}, {"drop", "true"}, {"max-buffers", "1"}}) {
    if (!property_of(sink, name)) result += fmt::format(" {}={}", name, value);
  }
  return result;
}

Findings buffering_in(const std::string& pipeline) {
  Findings findings;
  for (const std::string_view element : split(pipeline, '!')) {
    const std::string delay = delay_by(element);
    if (delay.empty()) continue;
    findings.push_back({Finding::kWarning, fmt::format("its {} {}", element_name(element), delay)});
  }
  return findings;
}

}  // namespace parvis
