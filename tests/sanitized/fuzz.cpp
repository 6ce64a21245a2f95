// The libFuzzer targets; $PARVIS_FUZZ chooses one. A parser may refuse its input with an Error,
// and must not crash, hang or throw anything else.

#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <fstream>
#include <functional>
#include <map>

#include "calibration/camera_file.hpp"
#include "cell/config/objects_config.hpp"
#include "cell/config/plane_file.hpp"
#include "cell/config/views_file.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/cell.hpp"
#include "cell/record/skeletons.hpp"
#include "core/ensure.hpp"
#include "core/table.hpp"
#include "devices/cameras/jpeg_decoder.hpp"
#include "devices/drive_rig.hpp"
#include "devices/drives/dynamixel_protocol.hpp"
#include "devices/io/can.hpp"
#include "devices/network/node_roster.hpp"
#include "parvis/core/error.hpp"
#include "parvis_board.h"
#include "setup/step_results.hpp"
#include "vision/neural/yolo_output.hpp"

std::size_t parvis::test::allocation_count() { return 0; }

namespace parvis {
namespace {

std::string text_of(Bytes input) { return {input.begin(), input.end()}; }

class InputFile {
 public:
  InputFile(Bytes input, const std::string& extension)
      : path(std::filesystem::temp_directory_path() /
             ("parvis-fuzz-" + std::to_string(getpid()) + extension)) {
    std::ofstream(path, std::ios::binary) << text_of(input);
  }
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile() { std::remove(path.c_str()); }

  std::filesystem::path path;
};

// A port that mixes forged packets into the traffic, in both directions.
class Forger final : public Port {
 public:
  explicit Forger(std::unique_ptr<Port> port) : port_(std::move(port)) {}

  Time now() const noexcept override { return port_->now(); }
  void sleep_until(Time time) noexcept override { port_->sleep_until(time); }
  void send(Bytes bytes) noexcept override { port_->send(bytes); }
  Bytes receive(Time deadline) noexcept override {
    taken_ = std::exchange(forged_, {});
    return taken_.empty() ? port_->receive(deadline) : taken_;
  }

  void forge(Bytes bytes, bool to_device) {
    if (to_device) return send(bytes);
    append(forged_, bytes);
  }

 private:
  std::unique_ptr<Port> port_;
  ByteBuffer forged_;
  ByteBuffer taken_;
};

// Cuts the input into pieces, each led by its length, and forges one in each tick of a running
// drive. Some go as they are and some through `seal`, which gives them a sound checksum.
void disturb(std::string_view type, Bytes input,
             const std::function<ByteBuffer(int, Bytes)>& seal) {
  if (input.empty()) return;
  DriveOptions options{
      &drive_type(type), DriveMode::kPosition, {{1, 1, 3}, {2, 1, 3}, {3, 1, 3}}, "", kDefaultBaud};
  options.protocol = 1 + input[0] % 2;
  test::DriveRig rig(options, {});
  auto port = std::make_unique<Forger>(rig.plug_in());
  Forger& forger = *port;
  const auto drive = open_drive(options, std::move(port));
  drive->enable();
  for (Bytes rest = input.subspan(1); rest.size() > 2;) {
    const Bytes piece = rest.subspan(2, std::min<std::size_t>(rest[1], rest.size() - 2));
    const ByteBuffer sealed = seal(options.protocol, piece);
    forger.forge((rest[0] & 1) != 0 ? sealed : piece, (rest[0] & 2) != 0);
    const JointState state = drive->read();
    ensure(state.position.allFinite());
    drive->write({state.position, Joints::Zero(3)});
    rest = rest.subspan(2 + piece.size());
  }
}

ByteBuffer seal_dynamixel(int protocol, Bytes piece) {
  if (piece.size() < 2) return {};
  dynamixel::Packet packet{piece[0], piece[1]};
  append(packet.parameters, piece.subspan(2));
  return encode(static_cast<dynamixel::Protocol>(protocol), packet);
}

ByteBuffer seal_slcan(int /*protocol*/, Bytes piece) {
  if (piece.empty()) return {};
  CanFrame frame{piece[0] & 0x7F, piece[0] > 0x7F};
  for (const std::uint8_t byte : piece.subspan(1)) frame.data.push_back(byte);
  return encode_slcan(frame);
}

ByteBuffer seal_link(int /*protocol*/, Bytes piece) {
  parvis_link_packet packet{};
  std::copy_n(piece.begin(), std::min(piece.size(), sizeof packet),
              reinterpret_cast<std::uint8_t*>(&packet));
  packet.count %= PARVIS_LINK_MAX_VALUES + 1;
  std::array<std::uint8_t, PARVIS_LINK_MAX_BYTES> bytes{};
  ByteBuffer sealed;
  append(sealed, Bytes(bytes).first(parvis_link_pack(&packet, bytes.data())));
  return sealed;
}

// The ready firmware, whatever it is sent and however its switches stand.
void fuzz_board(Bytes input) {
  if (input.empty()) return;
  parvis_board board;
  parvis_board_init(&board, (input[0] & 1) != 0 ? 20'000 : 0);
  for (Bytes rest = input.subspan(1); rest.size() > 2;) {
    const Bytes piece = rest.subspan(2, std::min<std::size_t>(rest[1], rest.size() - 2));
    std::array<std::uint8_t, PARVIS_LINK_MAX_BYTES> reply{};
    for (const std::uint8_t byte : seal_link(1, piece))
      parvis_board_receive(&board, byte, reply.data());
    board.in.levels = rest[0];
    parvis_board_advance(&board, PARVIS_BOARD_PLAN_US);
    parvis_board_plan(&board);
    for (const std::uint16_t pulse : board.out.pulses) ensure(pulse <= 6000);
    rest = rest.subspan(2 + piece.size());
  }
}

void fuzz_fault(Bytes input) {
  std::ignore = parse_udp_address(text_of(input));
  std::ignore = parse_fault(text_of(input), 3, {"left"});
}

void fuzz_table(Bytes input) {
  const InputFile file(input, ".csv");
  for (const TableKind kind : {TableKind::kUsers, TableKind::kLog}) {
    TableReader reader(file.path,
                       {{"t", Quantity::kTime},
                        {"x", Quantity::kLength, true, true},
                        {"q1", Quantity::kAngle, true},
                        {"state", Quantity::kText, true}},
                       kind);
    while (reader.next()) ensure(!std::isnan(reader.number(0)));
  }
}

void fuzz_cell(Bytes input) {
  // A cell can name other files, and those are not this target's to open.
  const std::string text = text_of(input);
  if (text.find('\\') != std::string::npos || text.find("\"/") != std::string::npos ||
      text.find("'/") != std::string::npos) {
    std::ignore = Settings::parse(text, "fuzz");
    return;
  }
  std::ignore = read_cell(Settings::parse(text, "fuzz", "/nonexistent"));
}

void fuzz_camera(Bytes input) {
  JobMonitor silent;
  std::ignore = read_cameras(InputFile(input, ".yaml").path, silent);
}

// Cyclone unpacks a node's messages; judging their numbers is ours. Each piece of the input changes
// one byte of the messages of a sound node.
void fuzz_nodes(Bytes input) {
  NodeRoster roster(1, {}, {{"left"}});
  NodeAnswer answer{.controller = 1, .node = 2, .camera = "left"};
  NodeReport report{1, 2, 0, {}, {}, 640, 480};
  report.sightings.push_back({{}, 0, Role::kTarget, 0, 1, {}, 8, 0.1});
  struct {
    std::uint64_t nodes[2] = {2, 2};
    std::uint64_t skews[4] = {};
    std::uint32_t number = 0;
    int width = 640;
    Sighting sighting;
  } sent{.sighting = report.sightings[0]};
  for (Time now{}; input.size() >= 2; input = input.subspan(2), now += from_seconds(0.05)) {
    std::memcpy(reinterpret_cast<char*>(&sent) + input[0] % sizeof sent, &input[1], 1);
    const auto skewed = [&](int i) {
      return Time(
          Duration(static_cast<std::int64_t>(now.time_since_epoch().count() + sent.skews[i])));
    };
    std::tie(answer.node, answer.called, answer.received, answer.sent) =
        std::tuple(sent.nodes[0], skewed(0), skewed(1), skewed(2));
    std::tie(report.node, report.time, report.number, report.width, report.sightings[0]) =
        std::tuple(sent.nodes[1], skewed(3), sent.number++, sent.width, sent.sighting);
    roster.hear(answer, now);
    if (const auto admitted = roster.admit(report, now)) {
      ensure(std::abs(to_seconds(now - admitted->time)) < 1.001);
      ensure(std::isfinite(report.sightings[0].points[0].u + report.sightings[0].sigma_px));
    }
    ensure(std::isfinite(roster.status(0, now).offset) && roster.call(now).refusals.size() <= 32);
  }
}

// The first bytes choose a layout, and all of them are both the class names and the output.
void fuzz_yolo(Bytes input) {
  if (input.size() < 8) return;
  constexpr std::array kTasks{"", "detect", "obb", "segment"};
  std::vector<float> output(input.size() / sizeof(float));
  std::memcpy(output.data(), input.data(), output.size() * sizeof(float));
  const std::int64_t rows = 1 + input[0] % 16;
  const std::array<std::int64_t, 3> shape{1, rows, std::ssize(output) / rows};
  output.resize(shape[1] * shape[2]);
  const auto classes = static_cast<int>(parse_class_names(text_of(input)).size());
  const YoloLayout layout = YoloLayout::of(shape, classes, kTasks[input[1] % 4], input[2] % 2 == 1);
  for (const YoloBox& box : decode_yolo(layout, output, 0.25))
    ensure(box.class_id < layout.classes);
}

void fuzz_click(Bytes input) {
  if (text_of(input).find('=') == std::string::npos) std::ignore = parse_region(text_of(input));
  std::ignore = parse_lesson(text_of(input));
}

const std::map<std::string, std::function<void(Bytes)>> kTargets{
    {"yolo", fuzz_yolo},
    {"click", fuzz_click},
    {"jpeg", [](Bytes input) { std::ignore = decode_jpeg(input, {}); }},
    {"dynamixel", [](Bytes input) { disturb("dynamixel", input, seal_dynamixel); }},
    {"feetech",
     [](Bytes input) {
       disturb("feetech", input, [](int, Bytes piece) { return seal_dynamixel(1, piece); });
     }},
    {"board", fuzz_board},
    {"slcan", [](Bytes input) { disturb("odrive", input, seal_slcan); }},
    {"link", [](Bytes input) { disturb("link", input, seal_link); }},
    {"nodes", fuzz_nodes},
    {"skeleton", [](Bytes input) { std::ignore = parse_skeleton_packet(text_of(input)); }},
    {"fault", fuzz_fault},
    {"steps", [](Bytes input) { std::ignore = parse_step_results(text_of(input)); }},
    {"table", fuzz_table},
    {"cell", fuzz_cell},
    {"camera", fuzz_camera},
    {"views", [](Bytes input) { std::ignore = parse_views(text_of(input), "fuzz"); }},
    {"plane", [](Bytes input) { std::ignore = load_plane(InputFile(input, ".json").path); }},
};

}  // namespace
}  // namespace parvis

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const char* name = std::getenv("PARVIS_FUZZ");
  static const auto& target = parvis::kTargets.at(name != nullptr ? name : "table");
  try {
    target({data, size});
  } catch (const parvis::Error&) {
    return 0;
  }
  return 0;
}
