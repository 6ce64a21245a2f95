// Turns Parvis's messages into the structs that idlc makes of node.idl and ros.idl, and back.

#include "devices/network/dds/participant.hpp"
#include "devices/network/node_topics.hpp"
#include "devices/network/ros_topics.hpp"
#include "node.h"
#include "ros.h"

namespace parvis {
namespace {

const std::string kCallTopic = "parvis/calls";
const std::string kAnswerTopic = "parvis/answers";
const std::string kReportTopic = "parvis/reports/" + std::to_string(kNodeFormat);

Time from_wire(std::int64_t nanoseconds) { return Time(Duration(nanoseconds)); }
std::int64_t to_wire(Time time) { return time.time_since_epoch().count(); }

std::vector<std::string> from_wire(const dds_sequence_string& texts) {
  return {items_of(texts).begin(), items_of(texts).end()};
}

NodeCall from_wire(const parvis_wire_Call& wire) {
  NodeCall call{wire.format, wire.controller, from_wire(wire.sent), from_wire(wire.cameras),
                NodeJob{wire.job, wire.target, wire.tool}};
  for (const parvis_wire_Refusal& refusal : items_of(wire.refusals)) {
    call.refusals.push_back({refusal.node, refusal.reason});
  }
  return call;
}

NodeAnswer from_wire(const parvis_wire_Answer& wire) {
  return {wire.format,
          wire.controller,
          wire.node,
          from_wire(wire.called),
          from_wire(wire.received),
          from_wire(wire.sent),
          wire.camera,
          from_wire(wire.settings),
          wire.busy,
          wire.ended,
          wire.trouble};
}

// A sighting of one point has its class, score, size and angle in the place of the other three.
// The first release sends zeros there, which mean the defaults, and ignores what it gets.
void pack_details(const Sighting& sighting, parvis_wire_Sighting& sent) {
  sent.points[1][0] = sighting.class_id + 1.0;
  sent.points[1][1] = 1 - sighting.score;
  sent.points[2][0] = sighting.length_px;
  sent.points[2][1] = sighting.width_px;
  sent.points[3][0] = sighting.angle;
  sent.points[3][1] = sighting.whole ? 0 : 1;
}

void unpack_details(const parvis_wire_Sighting& sent, Sighting& sighting) {
  const double class_number = sent.points[1][0];
  sighting.class_id =
      class_number >= 1 && class_number < 1e9 ? static_cast<int>(class_number) - 1 : -1;
  sighting.score = 1 - sent.points[1][1];
  sighting.length_px = sent.points[2][0];
  sighting.width_px = sent.points[2][1];
  sighting.angle = sent.points[3][0];
  sighting.whole = sent.points[3][1] == 0;
  std::fill(sighting.points.begin() + 1, sighting.points.end(), Pixel{});
}

NodeReport from_wire(const parvis_wire_Report& wire) {
  NodeReport report{wire.controller,     wire.node,  wire.number, from_wire(wire.time),
                    Duration(wire.work), wire.width, wire.height};
  for (const parvis_wire_Sighting& sent : items_of(wire.sightings)) {
    Sighting sighting{.role = static_cast<Role>(sent.role),
                      .id = sent.id,
                      .point_count = sent.point_count,
                      .radius_px = sent.radius_px,
                      .sigma_px = sent.sigma_px};
    for (std::size_t i = 0; i < sighting.points.size(); ++i) {
      sighting.points[i] = {sent.points[i][0], sent.points[i][1]};
    }
    if (sighting.point_count == 1) unpack_details(sent, sighting);
    report.sightings.push_back(sighting);
  }
  return report;
}

class DdsControllerTopics final : public ControllerTopics {
 public:
  DdsControllerTopics(const NetworkOptions& options, const MessageHandler<NodeAnswer>& on_answer,
                      const MessageHandler<NodeReport>& on_report)
      : participant_(options, PeerKind::kParvis),
        calls_(participant_.writer(parvis_wire_Call_desc, kCallTopic, Delivery::kBestEffort)) {
    participant_.subscribe<parvis_wire_Answer>(
        parvis_wire_Answer_desc, kAnswerTopic, Delivery::kBestEffort,
        [on_answer](const parvis_wire_Answer& wire) { on_answer(from_wire(wire)); });
    participant_.subscribe<parvis_wire_Report>(
        parvis_wire_Report_desc, kReportTopic, Delivery::kBestEffort,
        [on_report](const parvis_wire_Report& wire) { on_report(from_wire(wire)); });
  }

  void send(const NodeCall& call) override {
    parvis_wire_Call wire{call.format,         call.controller, to_wire(call.sent), {},
                          lend(call.job.name), call.job.target, call.job.tool,      {}};
    const std::vector<char*> cameras = lend(call.cameras);
    lend(cameras, wire.cameras);
    std::vector<parvis_wire_Refusal> refusals;
    refusals.reserve(call.refusals.size());
    for (const auto& [node, reason] : call.refusals) refusals.push_back({node, lend(reason)});
    lend(refusals, wire.refusals);
    dds_write(calls_, &wire);
  }

 private:
  DdsParticipant participant_;
  dds_entity_t calls_;
};

class DdsNodeTopics final : public NodeTopics {
 public:
  DdsNodeTopics(const NetworkOptions& options, const std::function<Answerer>& answer)
      : participant_(options, PeerKind::kParvis),
        reports_(
            participant_.writer(parvis_wire_Report_desc, kReportTopic, Delivery::kBestEffort)) {
    const dds_entity_t answers =
        participant_.writer(parvis_wire_Answer_desc, kAnswerTopic, Delivery::kBestEffort);
    participant_.subscribe<parvis_wire_Call>(parvis_wire_Call_desc, kCallTopic,
                                             Delivery::kBestEffort,
                                             [answer, answers](const parvis_wire_Call& wire) {
                                               if (const auto reply = answer(from_wire(wire)))
                                                 send(answers, *reply);
                                             });
  }

  void send(const NodeReport& report) override {
    std::vector<parvis_wire_Sighting> sightings;
    for (const Sighting& s : report.sightings) {
      parvis_wire_Sighting sent{
          static_cast<std::uint8_t>(s.role), s.id, s.point_count, {}, s.radius_px, s.sigma_px};
      for (std::size_t i = 0; i < s.points.size(); ++i) {
        sent.points[i][0] = s.points[i].u;
        sent.points[i][1] = s.points[i].v;
      }
      if (s.point_count == 1) pack_details(s, sent);
      sightings.push_back(sent);
    }
    parvis_wire_Report wire{report.controller,   report.node,  report.number, to_wire(report.time),
                            report.work.count(), report.width, report.height, {}};
    lend(sightings, wire.sightings);
    dds_write(reports_, &wire);
  }

 private:
  static void send(dds_entity_t writer, const NodeAnswer& answer) {
    parvis_wire_Answer wire{answer.format,
                            answer.controller,
                            answer.node,
                            to_wire(answer.called),
                            to_wire(answer.received),
                            to_wire(answer.sent),
                            lend(answer.camera),
                            {},
                            answer.busy,
                            answer.ended,
                            lend(answer.trouble)};
    const std::vector<char*> settings = lend(answer.settings);
    lend(settings, wire.settings);
    dds_write(writer, &wire);
  }

  DdsParticipant participant_;
  dds_entity_t reports_;
};

class DdsRosTopics final : public RosTopics {
 public:
  DdsRosTopics(const NetworkOptions& options, RosLayout layout, const RosHandlers& handlers)
      : layout_(std::move(layout)),
        participant_(options, PeerKind::kAnyDds),
        joints_(participant_.writer(sensor_msgs_msg_dds__JointState__desc, topic("joint_states"),
                                    Delivery::kReliable)),
        all_joints_(participant_.writer(sensor_msgs_msg_dds__JointState__desc,
                                        topic("all_joint_states"), Delivery::kReliable)),
        status_(participant_.writer(std_msgs_msg_dds__String__desc, topic("status"),
                                    Delivery::kLatched)) {
    for (const std::string& name : layout_.poses) {
      poses_.push_back(participant_.writer(geometry_msgs_msg_dds__PoseStamped__desc, topic(name),
                                           Delivery::kReliable));
    }
    participant_.subscribe<WirePose>(
        geometry_msgs_msg_dds__PoseStamped__desc, topic("goal"), Delivery::kReliable,
        [handle = handlers.goal](const WirePose& wire) {
          const auto& [p, q] = wire.pose;
          handle({wire.header.frame_id, {{p.x, p.y, p.z}, {q.x, q.y, q.z, q.w}}});
        });
    on_signal("clear", Delivery::kReliable, handlers.clear);
    // A reliable reader hears no best-effort writer, and no stop may go unheard. Only a stop asks
    // for earlier messages: a stale goal or clear would move the robot.
    on_signal("stop", Delivery::kFromFirst, handlers.stop);
    on_signal("stop", Delivery::kBestEffort, handlers.stop);
  }

  void publish_joints(RosTime time, std::span<const double> position,
                      std::span<const double> velocity, std::span<const double> effort) override {
    sensor_msgs_msg_dds__JointState_ wire{header(time), {}, {}, {}, {}};
    const std::vector<char*> names = lend(layout_.joints);
    lend(names, wire.name);
    lend(position, wire.position);
    lend(velocity, wire.velocity);
    lend(effort, wire.effort);
    dds_write(joints_, &wire);
  }

  void publish_all_joints(RosTime time, std::span<const double> position) override {
    sensor_msgs_msg_dds__JointState_ wire{header(time), {}, {}, {}, {}};
    const std::vector<char*> names = lend(layout_.all_joints);
    lend(names, wire.name);
    lend(position, wire.position);
    dds_write(all_joints_, &wire);
  }

  void publish_pose(std::size_t index, RosTime time, const RosPose& pose) override {
    const auto& [p, q] = pose;
    const WirePose wire{header(time), {{p[0], p[1], p[2]}, {q[0], q[1], q[2], q[3]}}};
    dds_write(poses_.at(index), &wire);
  }

  void publish_status(const std::string& text) override {
    const std_msgs_msg_dds__String_ wire{lend(text)};
    dds_write(status_, &wire);
  }

 private:
  using WirePose = geometry_msgs_msg_dds__PoseStamped_;

  [[nodiscard]] std::string topic(const std::string& name) const {
    return "rt" + layout_.prefix + name;
  }

  [[nodiscard]] std_msgs_msg_dds__Header_ header(RosTime time) const {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    return {{static_cast<std::int32_t>(seconds.time_since_epoch().count()),
             static_cast<std::uint32_t>(Duration(time - seconds).count())},
            lend(layout_.frame)};
  }

  void on_signal(const std::string& name, Delivery delivery, const std::function<void()>& handle) {
    participant_.subscribe<std_msgs_msg_dds__Empty_>(std_msgs_msg_dds__Empty__desc, topic(name),
                                                     delivery, [handle](const auto&) { handle(); });
  }

  RosLayout layout_;
  DdsParticipant participant_;
  dds_entity_t joints_;
  dds_entity_t all_joints_;
  dds_entity_t status_;
  std::vector<dds_entity_t> poses_;
};

}  // namespace

std::unique_ptr<ControllerTopics> open_controller_topics(
    const NetworkOptions& options, const MessageHandler<NodeAnswer>& on_answer,
    const MessageHandler<NodeReport>& on_report) {
  return std::make_unique<DdsControllerTopics>(options, on_answer, on_report);
}

std::unique_ptr<NodeTopics> open_node_topics(const NetworkOptions& options,
                                             const std::function<Answerer>& answer) {
  return std::make_unique<DdsNodeTopics>(options, answer);
}

std::unique_ptr<RosTopics> open_ros_topics(const NetworkOptions& options, const RosLayout& layout,
                                           const RosHandlers& handlers) {
  return std::make_unique<DdsRosTopics>(options, layout, handlers);
}

}  // namespace parvis
