#include "devices/emulator/line.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// What a well set USB adapter adds on average, with its timer at 1 ms.
constexpr Duration kUsbLatency = from_seconds(0.5 * kMs);
constexpr Duration kSplitGap = from_seconds(0.5 * kMs);

ByteBuffer buffer_of(Bytes bytes) {
  ByteBuffer buffer;
  append(buffer, bytes);
  return buffer;
}

}  // namespace

EmulatedLine::EmulatedLine(EmulatedMotors& motors, std::uint32_t seed)
    : EmulatedLine(motors, motors.options().type->emulate(motors), seed) {}

EmulatedLine::EmulatedLine(EmulatedMotors& motors, std::unique_ptr<EmulatedDevice> device,
                           std::uint32_t seed)
    : motors_(motors), device_(std::move(device)), random_(seed) {}

bool EmulatedLine::happens(FaultKind fault, Time now) {
  return static_cast<double>(random_()) < motors_.faults().value(fault, now) * 0x1p32;
}

Time EmulatedLine::occupy(Time start, Duration delay, Bytes bytes) {
  return wire_free_ = std::max(start, wire_free_) + delay + device_->wire_time(bytes);
}

void EmulatedLine::transmit(Lane& lane, ByteBuffer bytes, Time arrival, bool detects_damage) {
  const auto deliver = [&](Bytes piece, Time time) {
    if (!lane.under_way.empty()) time = std::max(time, lane.under_way.back().arrival);
    lane.under_way.push_back({time, buffer_of(piece)});
  };
  if (bytes.empty() || happens(FaultKind::kLose, arrival)) return;
  if (happens(FaultKind::kCorrupt, arrival)) {
    if (!detects_damage) return;
    bytes[random_() % bytes.size()] ^= 1U << (random_() % 8);
  }
  if (!lane.held_back && happens(FaultKind::kReorder, arrival)) {
    lane.held_back = bytes;
    return;
  }
  const std::size_t first =
      happens(FaultKind::kSplit, arrival) ? (bytes.size() + 1) / 2 : bytes.size();
  deliver(Bytes(bytes).first(first), arrival);
  if (first < bytes.size()) deliver(Bytes(bytes).subspan(first), arrival + kSplitGap);
  if (happens(FaultKind::kRepeat, arrival)) deliver(bytes, arrival);
  if (const auto late = std::exchange(lane.held_back, {})) deliver(*late, arrival);
}

void EmulatedLine::from_host(Bytes bytes, Time now) {
  // A host that outruns the wire by this much has overflowed the adapter's buffer.
  if (wire_free_ > now + from_seconds(0.5)) return;
  while (!bytes.empty()) {
    const ByteBuffer piece = buffer_of(bytes);
    bytes = bytes.subspan(piece.size());
    transmit(to_device_, piece, occupy(now, {}, piece), device_->detects_damage());
  }
}

void EmulatedLine::answer(const EmulatedDevice::Answers& answers, Time start) {
  const double extra = motors_.faults().value(FaultKind::kLatency, start);
  const Duration usual = motors_.options().baud != 0 ? kUsbLatency : Duration{};
  const Duration latency = extra > 0 ? from_seconds(extra * kMs) : usual;
  for (const auto& [bytes, delay] : answers) {
    transmit(to_host_, bytes, occupy(start, delay, bytes) + latency, true);
  }
}

std::optional<ByteBuffer> EmulatedLine::to_host(Time now) {
  auto& requests = to_device_.under_way;
  for (; !requests.empty() && requests.front().arrival <= now; requests.pop_front()) {
    EmulatedDevice::Answers answers;
    device_->receive(requests.front().bytes, answers);
    answer(answers, requests.front().arrival);
  }
  if (std::exchange(updated_, motors_.now()) != motors_.now()) {
    EmulatedDevice::Answers answers;
    device_->update(answers);
    answer(answers, now);
  }
  auto& replies = to_host_.under_way;
  if (replies.empty() || replies.front().arrival > now) return {};
  const ByteBuffer bytes = replies.front().bytes;
  replies.pop_front();
  return bytes;
}

Time EmulatedLine::next_arrival() const {
  Time next = Time::max();
  for (const Lane* lane : {&to_device_, &to_host_}) {
    if (!lane->under_way.empty()) next = std::min(next, lane->under_way.front().arrival);
  }
  return next;
}

}  // namespace parvis
