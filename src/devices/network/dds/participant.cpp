#include "devices/network/dds/participant.hpp"

#include <arpa/inet.h>
#include <dds/ddsrt/log.h>
#include <fmt/core.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <sys/stat.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <filesystem>
#include <map>
#include <memory>

#include "core/text.hpp"
#include "devices/io/port.hpp"
#include "devices/network/dds/first_message.h"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

// Without multicast, members find each other at fixed ports, two for each member on a machine.
constexpr int kMaxMembers = 48;

// Cyclone logs each packet that a cut network refuses, so its log is kept, not printed.
thread_local std::string last_dds_complaint;

dds_entity_t dds_checked(dds_entity_t result, std::string_view doing) {
  if (result >= 0) return result;
  throw DeviceError(
      fmt::format("DDS cannot {}: {}", doing,
                  last_dds_complaint.empty() ? dds_strretcode(result) : last_dds_complaint));
}

sockaddr_in resolve_peer(const std::string& host) {
  addrinfo wanted{};
  wanted.ai_family = AF_INET;
  wanted.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), "7400", &wanted, &found); error != 0) {
    throw DeviceError(
        fmt::format("network.peers: {} has no IPv4 address: {}", host, gai_strerror(error)));
  }
  sockaddr_in address{};
  std::memcpy(&address, found->ai_addr, sizeof address);
  freeaddrinfo(found);
  return address;
}

std::string dotted(const sockaddr_in& address) {
  std::array<char, INET_ADDRSTRLEN> text{};
  return inet_ntop(AF_INET, &address.sin_addr, text.data(), text.size());
}

bool is_loopback(const sockaddr_in& address) { return ntohl(address.sin_addr.s_addr) >> 24 == 127; }

std::optional<sockaddr_in> own_address(int socket) {
  sockaddr_in address{};
  socklen_t size = sizeof address;
  const bool known = getsockname(socket, reinterpret_cast<sockaddr*>(&address), &size) == 0;
  return known && address.sin_family == AF_INET ? std::optional(address) : std::nullopt;
}

// Connecting a UDP socket only asks the routing table; it sends nothing.
std::string address_towards(const std::vector<sockaddr_in>& peers) {
  for (const sockaddr_in& peer : peers) {
    const Descriptor probe(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    if (connect(probe.get(), reinterpret_cast<const sockaddr*>(&peer), sizeof peer) == 0) {
      return dotted(own_address(probe.get()).value());
    }
  }
  throw DeviceError("network.peers: this machine has no route to any of them");
}

// The first that is not loopback's.
std::optional<std::string> outward_address() {
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) return std::nullopt;
  std::optional<std::string> found;
  for (const ifaddrs* entry = list; entry != nullptr && !found; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != AF_INET) continue;
    if ((entry->ifa_flags & (IFF_UP | IFF_LOOPBACK)) != IFF_UP) continue;
    found = dotted(*reinterpret_cast<const sockaddr_in*>(entry->ifa_addr));
  }
  freeifaddrs(list);
  return found;
}

// This process's, as their inodes and descriptors.
std::map<ino_t, int> open_udp_sockets() {
  std::map<ino_t, int> sockets;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", error)) {
    const int socket = std::stoi(entry.path().filename());
    int type = 0;
    socklen_t size = sizeof type;
    struct stat status{};
    if (own_address(socket) && getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &size) == 0 &&
        type == SOCK_DGRAM && fstat(socket, &status) == 0) {
      sockets[status.st_ino] = socket;
    }
  }
  return sockets;
}

// Cyclone receives on every interface, whichever it is given. Tied to the loopback device, its
// sockets can neither hear another machine nor reach one.
void tie_to_loopback(const std::map<ino_t, int>& not_these) {
  auto sockets = open_udp_sockets();
  std::erase_if(sockets, [&](const auto& entry) { return not_these.contains(entry.first); });
  const auto tie = [](const auto& entry) {
    return setsockopt(entry.second, SOL_SOCKET, SO_BINDTODEVICE, "lo", 2) == 0;
  };
  if (sockets.empty() || !std::ranges::all_of(sockets, tie)) {
    throw DeviceError(
        "DDS cannot be kept to this machine; that needs /proc, and Linux 5.7 or later");
  }
}

struct DomainSetup {
  std::string xml;
  bool loopback = false;
};

DomainSetup domain_setup(const NetworkOptions& options, PeerKind peer_kind) {
  std::vector<sockaddr_in> others;
  std::string peers;
  for (const std::string& host : options.peers) {
    const sockaddr_in address = resolve_peer(host);
    if (is_loopback(address)) continue;
    others.push_back(address);
    peers += fmt::format(R"(<Peer address="{}"/>)", dotted(address));
  }
  const bool loopback = options.interface == "lo" || (options.interface.empty() && others.empty());
  const auto by_address = [](const std::string& address) {
    return fmt::format(R"(<NetworkInterface address="{}"/>)", address);
  };
  std::string interface = fmt::format(R"(<NetworkInterface name="{}"/>)", options.interface);
  if (loopback) {
    interface = by_address("127.0.0.1");
    peers = R"(<Peer address="127.0.0.1"/>)";
    // Fast DDS names only its outward addresses, even to a member on the same machine, and Cyclone
    // does not answer to those unless it has one too.
    const auto outward = peer_kind == PeerKind::kAnyDds ? outward_address() : std::nullopt;
    if (outward) interface += by_address(*outward);
  } else if (options.interface.empty()) {
    interface = by_address(address_towards(others));
  } else if (if_nametoindex(options.interface.c_str()) == 0) {
    throw DeviceError(fmt::format(
        "network.interface: this machine has no {}; 'ip -brief address' lists those it has",
        options.interface));
  }
  // Members announce themselves often, so that one that was cut off is soon found again.
  return {fmt::format(R"(
      <General>
        <Interfaces>{}</Interfaces>
        <AllowMulticast>{}</AllowMulticast>
      </General>
      <Discovery>
        <ExternalDomainId>{}</ExternalDomainId>
        <ParticipantIndex>auto</ParticipantIndex>
        <MaxAutoParticipantIndex>{}</MaxAutoParticipantIndex>
        <SPDPInterval>500 ms</SPDPInterval>
        <Peers>{}</Peers>
      </Discovery>
      <Internal><MaxSampleSize>256 kB</MaxSampleSize></Internal>)",
                      interface, loopback || !options.peers.empty() ? "false" : "spdp",
                      options.domain, kMaxMembers, peers),
          loopback};
}

auto qos_for(Delivery delivery) {
  std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> qos(dds_create_qos(), dds_delete_qos);
  const bool latched = delivery == Delivery::kLatched;
  dds_qset_reliability(
      qos.get(),
      delivery == Delivery::kBestEffort ? DDS_RELIABILITY_BEST_EFFORT : DDS_RELIABILITY_RELIABLE,
      DDS_MSECS(10));
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, latched ? 1 : 32);
  if (latched) dds_qset_durability(qos.get(), DDS_DURABILITY_TRANSIENT_LOCAL);
  return qos;
}

void take_samples(dds_entity_t reader, void* handler) {
  const auto& handle = *static_cast<std::function<void(const void*)>*>(handler);
  dds_sample_info_t info;
  for (void* sample = nullptr; dds_take(reader, &sample, &info, 1, 1) == 1; sample = nullptr) {
    if (info.valid_data) handle(sample);
    dds_return_loan(reader, &sample, 1);
  }
}

}  // namespace

DdsParticipant::DdsParticipant(const NetworkOptions& options, PeerKind peer_kind) {
  dds_set_log_sink(
      [](void*, const dds_log_data_t* log) {
        last_dds_complaint = trim(std::string_view(log->message, log->size));
      },
      nullptr);
  last_dds_complaint.clear();

  // Cyclone keeps one configuration for each domain, so each participant gets a domain of its own
  // within the process. The number that others see is ExternalDomainId.
  static std::atomic<dds_domainid_t> count = 0;
  const dds_domainid_t number = 1000 + count++;
  const DomainSetup setup = domain_setup(options, peer_kind);
  const auto earlier_sockets = open_udp_sockets();
  domain_ = dds_checked(dds_create_domain(number, setup.xml.c_str()), "start");
  try {
    if (setup.loopback) tie_to_loopback(earlier_sockets);
    participant_ = dds_checked(dds_create_participant(number, nullptr, nullptr), "start");
  } catch (const Error&) {
    dds_delete(domain_);
    throw;
  }
}

DdsParticipant::~DdsParticipant() {
  for (const Reader& reader : readers_) dds_delete(reader.entity);
  dds_delete(domain_);
}

dds_entity_t DdsParticipant::topic_of(const dds_topic_descriptor_t& type,
                                      const std::string& name) const {
  return dds_checked(dds_create_topic(participant_, &type, name.c_str(), nullptr, nullptr),
                     "make the topic " + name);
}

dds_entity_t DdsParticipant::writer(const dds_topic_descriptor_t& type, const std::string& topic,
                                    Delivery delivery) const {
  return dds_checked(
      dds_create_writer(participant_, topic_of(type, topic), qos_for(delivery).get(), nullptr),
      "publish " + topic);
}

void DdsParticipant::add_reader(const dds_topic_descriptor_t& type, const std::string& topic,
                                Delivery delivery, std::function<void(const void*)> handle) {
  Reader& reader = readers_.emplace_back(Reader{std::move(handle)});
  const std::unique_ptr<dds_listener_t, void (*)(dds_listener_t*)> listener(
      dds_create_listener(&reader.handle), dds_delete_listener);
  dds_lset_data_available(listener.get(), take_samples);
  reader.entity = dds_checked(dds_create_reader(participant_, topic_of(type, topic),
                                                qos_for(delivery).get(), listener.get()),
                              "subscribe to " + topic);
  if (delivery == Delivery::kFromFirst) parvis_keep_first_messages(reader.entity);
}

std::vector<char*> lend(const std::vector<std::string>& texts) {
  std::vector<char*> lent;
  lent.reserve(texts.size());
  for (const std::string& text : texts) lent.push_back(lend(text));
  return lent;
}

}  // namespace parvis
