#pragma once

#include <dds/dds.h>

#include <cstdint>
#include <deque>
#include <span>

#include "devices/network/network.hpp"

namespace parvis {

enum class Delivery {
  kBestEffort,
  kReliable,
  kFromFirst,  ///< Reliable, and a reader asks for what a new writer sent before it was discovered.
  kLatched,    ///< Reliable, and the last message is kept for readers that come later.
};

/// Whom a participant must be able to talk to.
enum class PeerKind { kParvis, kAnyDds };

/// One member of a DDS domain, with sockets and threads of its own. Nothing in the environment,
/// such as CYCLONEDDS_URI, changes where it talks. Failures throw DeviceError.
class DdsParticipant {
 public:
  DdsParticipant(const NetworkOptions& options, PeerKind peer_kind);
  DdsParticipant(const DdsParticipant&) = delete;
  DdsParticipant& operator=(const DdsParticipant&) = delete;
  /// Waits for any handler that is running.
  ~DdsParticipant();

  [[nodiscard]] dds_entity_t writer(const dds_topic_descriptor_t& type, const std::string& topic,
                                    Delivery delivery) const;

  /// `Wire` is the struct that `type` describes.
  template <typename Wire>
  void subscribe(const dds_topic_descriptor_t& type, const std::string& topic, Delivery delivery,
                 MessageHandler<Wire> handle) {
    add_reader(type, topic, delivery, [handle = std::move(handle)](const void* sample) {
      handle(*static_cast<const Wire*>(sample));
    });
  }

 private:
  struct Reader {
    std::function<void(const void*)> handle;
    dds_entity_t entity = 0;
  };

  void add_reader(const dds_topic_descriptor_t& type, const std::string& topic, Delivery delivery,
                  std::function<void(const void*)> handle);
  [[nodiscard]] dds_entity_t topic_of(const dds_topic_descriptor_t& type,
                                      const std::string& name) const;

  dds_entity_t domain_ = 0;
  dds_entity_t participant_ = 0;
  std::deque<Reader> readers_;
};

/// For dds_write, which changes nothing although its types are not const.
[[nodiscard]] inline char* lend(const std::string& text) { return const_cast<char*>(text.c_str()); }

template <typename Sequence, typename Items>
void lend(const Items& items, Sequence& sequence) {
  const auto count = static_cast<std::uint32_t>(items.size());
  sequence = {count, count, const_cast<decltype(sequence._buffer)>(items.data()), false};
}

[[nodiscard]] std::vector<char*> lend(const std::vector<std::string>& texts);

template <typename Sequence>
[[nodiscard]] auto items_of(const Sequence& sequence) {
  return std::span(sequence._buffer, sequence._length);
}

}  // namespace parvis
