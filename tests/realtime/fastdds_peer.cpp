// Stands in for a ROS 2 node, on ROS 2's default middleware and with none of Parvis's code.
//
//   fastdds-peer DOMAIN loopback|anywhere
//
// It prints a line for each message under /parvis, and "matched" once it could be heard. It
// publishes each line of its input: "goal FRAME X Y Z QX QY QZ QW", "stop" or "clear".
// "new-stop" makes a reliable publisher, which sends one stop as soon as it has matched.

#include <fastcdr/Cdr.h>
#if __has_include(<fastdds/config.hpp>)
#define FAST_DDS_3
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.hpp>
#else
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#endif

#include <atomic>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/DataWriterListener.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <iostream>
#include <map>
#include <sstream>

namespace {

namespace fast = eprosima::fastdds::dds;
using eprosima::fastcdr::Cdr;
#ifdef FAST_DDS_3
namespace rtps = eprosima::fastdds::rtps;
constexpr auto kPlainCdr = eprosima::fastcdr::CdrVersion::XCDRv1;
#else
namespace rtps = eprosima::fastrtps::rtps;
constexpr auto kPlainCdr = Cdr::DDS_CDR;
#endif

constexpr const char* kJointState = "sensor_msgs::msg::dds_::JointState_";
constexpr const char* kPoseStamped = "geometry_msgs::msg::dds_::PoseStamped_";
constexpr const char* kString = "std_msgs::msg::dds_::String_";
constexpr const char* kEmpty = "std_msgs::msg::dds_::Empty_";

template <typename T>
T next(Cdr& cdr) {
  T value{};
  cdr >> value;
  return value;
}

template <typename T>
void print_list(Cdr& cdr, std::ostream& line) {
  const auto items = next<std::vector<T>>(cdr);
  line << ' ' << items.size();
  for (const T& item : items) line << ' ' << item;
}

// A sample is a line of text, and on the wire it is the message of this name.
class Message final : public fast::TopicDataType {
 public:
#ifdef FAST_DDS_3
  explicit Message(const char* name) : name_(name) {
    set_name(name);
    max_serialized_type_size = kMaxSize;
  }

  bool serialize(const void* text, rtps::SerializedPayload_t& payload,
                 fast::DataRepresentationId_t /*kind*/) override {
    return write(text, &payload);
  }
  bool deserialize(rtps::SerializedPayload_t& payload, void* text) override {
    return read(&payload, text);
  }
  std::uint32_t calculate_serialized_size(const void* /*text*/,
                                          fast::DataRepresentationId_t /*kind*/) override {
    return kMaxSize;
  }
  void* create_data() override { return new std::string; }
  void delete_data(void* text) override { delete static_cast<std::string*>(text); }
  bool compute_key(rtps::SerializedPayload_t& /*payload*/, rtps::InstanceHandle_t& /*key*/,
                   bool /*md5*/) override {
    return false;
  }
  bool compute_key(const void* /*text*/, rtps::InstanceHandle_t& /*key*/, bool /*md5*/) override {
    return false;
  }
  static std::uint32_t length_of(const Cdr& cdr) {
    return static_cast<std::uint32_t>(cdr.get_serialized_data_length());
  }
#else
  explicit Message(const char* name) : name_(name) {
    setName(name);
    m_typeSize = kMaxSize;
    auto_fill_type_information(false);
    auto_fill_type_object(false);
  }

  bool serialize(void* text, rtps::SerializedPayload_t* payload) override {
    return write(text, payload);
  }
  bool deserialize(rtps::SerializedPayload_t* payload, void* text) override {
    return read(payload, text);
  }
  std::function<std::uint32_t()> getSerializedSizeProvider(void* /*text*/) override {
    return [] { return kMaxSize; };
  }
  void* createData() override { return new std::string; }
  void deleteData(void* text) override { delete static_cast<std::string*>(text); }
  bool getKey(void* /*text*/, rtps::InstanceHandle_t* /*key*/, bool /*md5*/) override {
    return false;
  }
  static std::uint32_t length_of(const Cdr& cdr) {
    return static_cast<std::uint32_t>(cdr.getSerializedDataLength());
  }
#endif

 private:
  static constexpr std::uint32_t kMaxSize = 2048;

  bool write(const void* text, rtps::SerializedPayload_t* payload) const {
    eprosima::fastcdr::FastBuffer buffer(reinterpret_cast<char*>(payload->data), payload->max_size);
    Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, kPlainCdr);
    cdr.serialize_encapsulation();
    if (name_ == kEmpty) {
      cdr << std::uint8_t{0};
    } else {
      std::istringstream words(*static_cast<const std::string*>(text));
      std::string word;
      words >> word;
      cdr << std::int32_t{0} << std::uint32_t{0} << word;
      while (words >> word) cdr << std::stod(word);
    }
    payload->length = length_of(cdr);
    return true;
  }

  bool read(rtps::SerializedPayload_t* payload, void* text) const {
    eprosima::fastcdr::FastBuffer buffer(reinterpret_cast<char*>(payload->data), payload->length);
    Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, kPlainCdr);
    cdr.read_encapsulation();
    std::ostringstream line;
    line.precision(17);
    if (name_ != kString) {
      const auto seconds = next<std::int32_t>(cdr);
      line << seconds + next<std::uint32_t>(cdr) * 1e-9 << ' ';
    }
    line << next<std::string>(cdr);
    if (name_ == kJointState) print_list<std::string>(cdr, line);
    for (int i = 0; name_ == kJointState && i < 3; ++i) print_list<double>(cdr, line);
    for (int i = 0; name_ == kPoseStamped && i < 7; ++i) line << ' ' << next<double>(cdr);
    *static_cast<std::string*>(text) = line.str();
    return true;
  }

  std::string name_;
};

void print(const std::string& line) {
  std::fputs((line + "\n").c_str(), stdout);
  std::fflush(stdout);
}

class Printer final : public fast::DataReaderListener, public fast::DataWriterListener {
  void on_data_available(fast::DataReader* reader) override {
    std::string text;
    const decltype(reader->enable()) ok = 0;  // whose name differs between the versions
    for (fast::SampleInfo info; reader->take_next_sample(&text, &info) == ok;) {
      if (info.valid_data) print(reader->get_topicdescription()->get_name() + " " + text);
    }
  }
  void on_publication_matched(fast::DataWriter* /*writer*/,
                              const fast::PublicationMatchedStatus& status) override {
    if (status.total_count == 1 && status.current_count_change > 0 && ++matched_ == 3)
      print("matched");
  }

  std::atomic<int> matched_ = 0;
};

fast::DomainParticipantQos loopback_only() {
  fast::DomainParticipantQos qos;
  auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
  udp->interfaceWhiteList.emplace_back("127.0.0.1");
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports.push_back(udp);
  rtps::Locator_t loopback;
  rtps::IPLocator::setIPv4(loopback, "127.0.0.1");
  qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(loopback);  // so no multicast
  qos.wire_protocol().builtin.initialPeersList.push_back(loopback);
  return qos;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  auto* factory = fast::DomainParticipantFactory::get_instance();
  fast::DomainParticipant* participant = factory->create_participant(
      std::stoi(argv[1]),
      std::string(argv[2]) == "anywhere" ? fast::PARTICIPANT_QOS_DEFAULT : loopback_only());
  for (const char* type : {kJointState, kPoseStamped, kString, kEmpty}) {
    fast::TypeSupport(new Message(type)).register_type(participant);
  }
  const auto topic = [&](const std::string& name, const char* type) {
    return participant->create_topic("rt/parvis/" + name, type, fast::TOPIC_QOS_DEFAULT);
  };
  Printer printer;

  // As ROS 2's default profile has it, but that a stop is best-effort and the status latched.
  fast::Subscriber* subscriber = participant->create_subscriber(fast::SUBSCRIBER_QOS_DEFAULT);
  fast::DataReaderQos reading;
  reading.reliability().kind = fast::RELIABLE_RELIABILITY_QOS;
  reading.history().depth = 10;
  subscriber->create_datareader(topic("joint_states", kJointState), reading, &printer);
  subscriber->create_datareader(topic("all_joint_states", kJointState), reading, &printer);
  subscriber->create_datareader(topic("tool", kPoseStamped), reading, &printer);
  subscriber->create_datareader(topic("target", kPoseStamped), reading, &printer);
  reading.durability().kind = fast::TRANSIENT_LOCAL_DURABILITY_QOS;
  subscriber->create_datareader(topic("status", kString), reading, &printer);

  fast::Publisher* publisher = participant->create_publisher(fast::PUBLISHER_QOS_DEFAULT);
  fast::DataWriterQos writing;
  writing.durability().kind = fast::VOLATILE_DURABILITY_QOS;
  writing.history().depth = 10;
  std::map<std::string, fast::DataWriter*> writers;
  writers["goal"] = publisher->create_datawriter(topic("goal", kPoseStamped), writing, &printer);
  writers["clear"] = publisher->create_datawriter(topic("clear", kEmpty), writing, &printer);
  writing.reliability().kind = fast::BEST_EFFORT_RELIABILITY_QOS;
  fast::Topic* stop = topic("stop", kEmpty);
  writers["stop"] = publisher->create_datawriter(stop, writing, &printer);

  for (std::string name, rest; std::cin >> name && std::getline(std::cin, rest);) {
    if (name == "new-stop") {
      writing.reliability().kind = fast::RELIABLE_RELIABILITY_QOS;
      fast::DataWriter* writer = publisher->create_datawriter(stop, writing);
      for (fast::PublicationMatchedStatus status; status.current_count < 2;) {
        writer->get_publication_matched_status(status);
      }
      writer->write(&rest);
      print("sent");
      continue;
    }
    writers.at(name)->write(&rest);
  }
  participant->delete_contained_entities();
  factory->delete_participant(participant);
}
