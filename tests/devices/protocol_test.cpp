#include <gmock/gmock.h>
#include <linux/can.h>
#include <rapidcheck.h>

#include <cmath>
#include <cstdio>
#include <cstring>
#include <sstream>

#include "devices/drives/dynamixel_protocol.hpp"
#include "devices/drives/odrive_protocol.hpp"
#include "devices/emulator/endpoints.hpp"
#include "parvis_link.h"
#include "support/errors.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using namespace dynamixel;
using Vector = std::vector<std::uint8_t>;

Vector hex(const std::string& text) {
  std::istringstream words(text);
  Vector bytes;
  for (int byte = 0; words >> std::hex >> byte;) bytes.push_back(static_cast<std::uint8_t>(byte));
  return bytes;
}

Vector vector_of(Bytes bytes) { return {bytes.begin(), bytes.end()}; }
std::string text_of(Bytes bytes) { return {bytes.begin(), bytes.end()}; }
Vector bytes_of(std::string_view text) { return {text.begin(), text.end()}; }

Packet with(Packet packet, const Vector& more) {
  append(packet.parameters, more);
  return packet;
}

std::vector<Packet> packets_in(Protocol protocol, Bytes bytes) {
  Reader reader(protocol);
  std::vector<Packet> packets;
  for (const std::uint8_t byte : bytes) {
    if (const auto packet = reader.take(byte)) packets.push_back(*packet);
  }
  return packets;
}

void expect_wire(Protocol protocol, const Packet& packet, const std::string& wire) {
  SCOPED_TRACE(wire);
  EXPECT_EQ(vector_of(encode(protocol, packet)), hex(wire));
  const auto found = packets_in(protocol, hex(wire));
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].id, packet.id);
  EXPECT_EQ(found[0].instruction, packet.instruction);
  EXPECT_EQ(vector_of(found[0].parameters), vector_of(packet.parameters));
}

std::array<int, 3> present_in(Protocol protocol, std::size_t address, const std::string& wire) {
  const Packet packet = packets_in(protocol, hex(wire)).at(0);
  const Present present = decode_present(protocol, address, as_reply(protocol, packet)->data);
  return {present.position, present.speed, present.load};
}

TEST(DynamixelProtocol, WorkedPacketsOfVersionOne) {
  constexpr Protocol kOne = Protocol::kOne;
  expect_wire(kOne, {1, kPing}, "FF FF 01 02 01 FB");
  expect_wire(kOne, reply_packet(kOne, {1, 0, {}}), "FF FF 01 02 00 FC");
  expect_wire(kOne, reply_packet(kOne, {1, 0x24, {}}), "FF FF 01 02 24 D8");
  expect_wire(kOne, read_request(kOne, 1, {43, 1}), "FF FF 01 04 02 2B 01 CC");
  expect_wire(kOne, reply_packet(kOne, {1, 0, Vector{32}}), "FF FF 01 03 00 20 DB");
  expect_wire(kOne, with({1, kWrite}, {24, 1}), "FF FF 01 04 03 18 01 DE");
  expect_wire(kOne, with(sync_write(kOne, {30, 4}), hex("0 10 0 50 1  1 20 2 60 3")),
              "FF FF FE 0E 83 1E 04 00 10 00 50 01 01 20 02 60 03 67");
  expect_wire(kOne, with(sync_write(kOne, {30, 4}), hex("1 0 8 64 0  2 0 8 64 0  3 0 8 64 0")),
              "FF FF FE 13 83 1E 04 01 00 08 64 00 02 00 08 64 00 03 00 08 64 00 FF");
  expect_wire(kOne, with({kBroadcast, kBulkRead}, {0, 2, 1, 30, 2, 2, 36}),
              "FF FF FE 09 92 00 02 01 1E 02 02 24 1D");
  expect_wire(kOne, group_read(kOne, Vector{1, 2, 3}, {36, 6}),
              "FF FF FE 0C 92 00 06 01 24 06 02 24 06 03 24 DF");
  EXPECT_EQ(present_in(kOne, 36, "FF FF 01 08 00 00 08 64 04 32 00 54"),
            (std::array{2048, -100, 50}));
}

TEST(DynamixelProtocol, WorkedPacketsOfVersionTwo) {
  constexpr Protocol kTwo = Protocol::kTwo;
  const auto reply = [&](int id, int error, const std::string& data) {
    return reply_packet(kTwo, {id, error, hex(data)});
  };
  expect_wire(kTwo, {1, kPing}, "FF FF FD 00 01 03 00 01 19 4E");
  expect_wire(kTwo, reply(1, 0, "06 04 26"), "FF FF FD 00 01 07 00 55 00 06 04 26 65 5D");
  expect_wire(kTwo, read_request(kTwo, 1, two::kPosition),
              "FF FF FD 00 01 07 00 02 84 00 04 00 1D 15");
  expect_wire(kTwo, reply(1, 0, "A6 0 0 0"), "FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0");
  expect_wire(kTwo, with({1, kWrite}, {116, 0, 0, 2, 0, 0}),
              "FF FF FD 00 01 09 00 03 74 00 00 02 00 00 CA 89");
  expect_wire(kTwo, reply(1, 0, ""), "FF FF FD 00 01 04 00 55 00 A1 0C");
  expect_wire(kTwo, reply(1, two::kAlert, ""), "FF FF FD 00 01 04 00 55 80 A2 8F");
  expect_wire(kTwo, with({1, kWrite}, {64, 0, 1}), "FF FF FD 00 01 06 00 03 40 00 01 DB 66");
  expect_wire(kTwo, group_read(kTwo, Vector{1, 2}, two::kPosition),
              "FF FF FD 00 FE 09 00 82 84 00 04 00 01 02 CE FA");
  expect_wire(kTwo, reply(2, 0, "1F 08 0 0"), "FF FF FD 00 02 08 00 55 00 1F 08 00 00 BA BE");
  expect_wire(kTwo, with(sync_write(kTwo, two::kGoalPosition), {1, 150, 0, 0, 0, 2, 170, 0, 0, 0}),
              "FF FF FD 00 FE 11 00 83 74 00 04 00 01 96 00 00 00 02 AA 00 00 00 82 87");
  expect_wire(kTwo, with({kBroadcast, kBulkRead}, {1, 144, 0, 2, 0, 2, 146, 0, 1, 0}),
              "FF FF FD 00 FE 0D 00 92 01 90 00 02 00 02 92 00 01 00 1A 05");
  expect_wire(kTwo, group_read(kTwo, Vector{1, 2, 3}, {126, 10}),
              "FF FF FD 00 FE 0A 00 82 7E 00 0A 00 01 02 03 59 1B");
  expect_wire(kTwo, with({1, kWrite}, hex("74 00 FF FF FD FF")),
              "FF FF FD 00 01 0A 00 03 74 00 FF FF FD FD FF 23 E5");
  EXPECT_EQ(
      present_in(kTwo, 126, "FF FF FD 00 01 0F 00 55 00 FF FF FD FD FF FF FF 00 08 00 00 49 F0"),
      (std::array{2048, -3, -1}));
}

TEST(DynamixelProtocol, NegativeValuesAreNotReadAsHuge) {
  EXPECT_EQ(present_in(Protocol::kTwo, 126,
                       "FF FF FD 00 01 0E 00 55 00 F7 FF FF FF FF FF 00 FC FF FF E0 70"),
            (std::array{-1024, -1, -9}));
}

TEST(DynamixelProtocol, NoSpeedBecomesTheZeroThatMeansFullSpeed) {
  for (const double speed : {0.0, 0.005, -0.005, std::nan("")}) {
    EXPECT_EQ(speed_limit_count(Protocol::kOne, speed), 1);
    EXPECT_EQ(speed_limit_count(Protocol::kTwo, speed), 1);
  }
  EXPECT_EQ(speed_limit_count(Protocol::kOne, 1e9), 1023);
  EXPECT_EQ(speed_limit_count(Protocol::kOne, 1.19), 100);
}

TEST(DynamixelProtocol, AnyPacketSurvivesTheWireAndNoFlippedBitDoes) {
  EXPECT_TRUE(rc::check([] {
    const Protocol protocol = *rc::gen::element(Protocol::kOne, Protocol::kTwo);
    // Bytes that provoke stuffing. In 1.0 they could spell a packet within the packet.
    const auto data = *rc::gen::resize(
        40, rc::gen::container<Vector>(protocol == Protocol::kTwo
                                           ? rc::gen::element<std::uint8_t>(0xFF, 0xFD, 0)
                                           : rc::gen::inRange<std::uint8_t>(0, 0x7E)));
    ByteBuffer wire = encode(protocol, with({*rc::gen::inRange(0, 126), kWrite}, data));
    RC_ASSERT(vector_of(packets_in(protocol, wire).at(0).parameters) == data);
    const std::size_t first = protocol == Protocol::kOne ? 4 : 0;
    wire[*rc::gen::inRange(first, wire.size())] ^= 1U << *rc::gen::inRange(0, 8);
    RC_ASSERT(packets_in(protocol, wire).empty());
  }));
}

TEST(DynamixelProtocol, ReaderFindsItsFeetAfterNoiseAndACutPacket) {
  const auto found = packets_in(Protocol::kTwo, hex("00 FF FF FF FD 00 01 07 00 55 "
                                                    "FF FF FD 00 01 04 00 55 00 A1 0C"));
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].instruction, kStatus);
}

TEST(Slcan, WorkedOdriveFrames) {
  using namespace odrive;
  EXPECT_EQ(text_of(encode_slcan(set_state(1, kClosedLoop))), "t027408000000\r");
  EXPECT_EQ(text_of(encode_slcan(set_position_control(1))), "t02B80300000001000000\r");
  EXPECT_EQ(text_of(encode_slcan(set_position(1, 1.5))), "t02C80000C03F00000000\r");
  EXPECT_EQ(text_of(encode_slcan(message(1, kEmergencyStop))), "t0220\r");
  EXPECT_EQ(text_of(encode_slcan(clear_errors(1))), "t038100\r");

  const CanFrame estimate = decode_slcan(bytes_of("t02980000803E000080BF")).value();
  EXPECT_EQ(node_of(estimate), 1);
  EXPECT_EQ(command_of(estimate), kEstimates);
  EXPECT_EQ(get_float(estimate.data, 0), 0.25);
  EXPECT_EQ(get_float(estimate.data, 4), -1);
  const CanFrame fed = decode_slcan(bytes_of("t02C80000C03F06FF6400")).value();
  EXPECT_EQ(get_signed(fed.data, 4, 2), -250);
  EXPECT_EQ(get_signed(fed.data, 6, 2), 100);
  EXPECT_EQ(get_float(decode_slcan(bytes_of("t02D8000000C000000000"))->data, 0), -2);
}

TEST(Slcan, TakesTimeStampsAndSkipsAllElse) {
  EXPECT_EQ(decode_slcan(bytes_of("t0381ab12CD"))->data[0], 0xAB);
  for (const char* line :
       {"", "z", "V1013", "T000000381AB", "t0381A", "t0389", "t8381AB", "t03G0", "t0381-1"}) {
    EXPECT_FALSE(decode_slcan(bytes_of(line))) << line;
  }
}

TEST(Slcan, AgreesWithPythonCanOverATerminal) {
  if (std::system("/usr/bin/python3 -c 'import can, serial' 2>/dev/null") != 0) {
    GTEST_SKIP() << "python3-can is not installed";
  }
  // It answers each frame with one whose identifier is one more and whose data are reversed.
  const test::TempDir folder;
  const auto script = folder.write("peer.py", R"(
import can, sys
bus = can.Bus(interface="slcan", channel=sys.argv[1], ttyBaudrate=115200, bitrate=250000,
              sleep_after_open=0)
bus.send(can.Message(arbitration_id=0x7FF, is_extended_id=False))
for _ in range(3):
    got = bus.recv(30)
    bus.send(can.Message(arbitration_id=got.arbitration_id + 1, is_extended_id=False,
                         is_remote_frame=got.is_remote_frame, data=got.data[::-1]))
)");
  const Endpoint end = serve_terminal(115'200);
  const std::string command = "/usr/bin/python3 " + script.string() + " " + end.address;
  const std::unique_ptr<FILE, int (*)(FILE*)> peer(popen(command.c_str(), "r"), pclose);
  CanBus bus(*end.port, CanBus::Kind::kSlcan);
  const auto next = [&] { return bus.receive(real_now() + from_seconds(30)).value(); };
  ASSERT_EQ(next().id, 0x7FF);
  for (const CanFrame& sent : {odrive::set_position(62, -1.234), odrive::clear_errors(0),
                               odrive::request(5, odrive::kEstimates)}) {
    bus.send(sent);
    CanFrame got = next();
    std::ranges::reverse(got.data);
    EXPECT_EQ(got.id, sent.id + 1);
    EXPECT_EQ(got.remote, sent.remote);
    EXPECT_EQ(vector_of(got.data), vector_of(sent.data));
  }
}

TEST(SocketCan, SpeaksTheKernelsFrames) {
  struct Echo final : Port {
    void send(Bytes bytes) noexcept override { sent = vector_of(bytes); }
    Bytes receive(Time /*deadline*/) noexcept override { return taken = std::exchange(sent, {}); }
    Vector sent, taken;
  } port;
  CanBus bus(port, CanBus::Kind::kSocketCan);
  bus.send(odrive::request(1, odrive::kEstimates));
  can_frame raw{};
  ASSERT_EQ(port.sent.size(), sizeof raw);
  std::memcpy(&raw, port.sent.data(), sizeof raw);
  EXPECT_EQ(raw.can_id, 0x29 | CAN_RTR_FLAG);
  bus.send(odrive::set_position(1, 1.5));
  EXPECT_EQ(vector_of(bus.receive({})->data), hex("00 00 C0 3F 00 00 00 00"));
}

TEST(Ports, SayWhyTheyDoNotOpen) {
  const test::TempDir folder;
  EXPECT_ERROR(DeviceError, open_serial(folder / "ttyUSB0", 57'600), "no such port");
  EXPECT_ERROR(DeviceError, open_serial(folder.write("file", ""), 57'600), "not a serial port");
  EXPECT_ERROR(DeviceError, open_socketcan("nocan7"), "no CAN interface");
  const Endpoint end = serve_terminal(2'250'000);
  const auto first = open_serial(end.address, 2'250'000);
  EXPECT_ERROR(DeviceError, open_serial(end.address, 2'250'000), "is in use by process");
  for (const char* text :
       {"udp://host", "udp://:5", "udp://host:0", "udp://host:5x", "tcp://h:5"}) {
    EXPECT_FALSE(parse_udp_address(text)) << text;
  }
  EXPECT_EQ(parse_udp_address("udp://[::1]:5005")->host, "::1");
}

TEST(Ports, ASerialPortPassesEveryByteAndKnowsWhenItIsPulledOut) {
  Endpoint end = serve_terminal(2'250'000);
  const auto port = open_serial(end.address, 2'250'000);
  Vector all;
  for (int byte = 0; byte < 256; ++byte) put(all, byte);
  const Time deadline = real_now() + from_seconds(10);
  port->send(all);
  end.port->send(end.port->receive(deadline));
  EXPECT_EQ(vector_of(port->receive(deadline)), all);
  EXPECT_FALSE(port->unplugged());
  end.port.reset();
  EXPECT_TRUE(port->receive(deadline).empty());
  EXPECT_TRUE(port->unplugged());
}

// A controller of one joint that stands at 0.25 rad.
class Firmware : public testing::Test {
 protected:
  Firmware() {
    parvis_link_init(&link, 1, 100);
    link.position[0] = 0.25F;
    link.effort[0] = 1.5F;
  }

  Vector feed(Bytes bytes) {
    Vector reply(PARVIS_LINK_MAX_BYTES);
    std::size_t size = 0;
    for (const auto byte : bytes) size += parvis_link_receive(&link, byte, now, reply.data());
    reply.resize(size);
    return reply;
  }

  void ask(std::uint8_t kind, std::uint32_t sequence, float goal = 0) {
    const std::uint8_t count = kind == PARVIS_LINK_MOVE ? 2 : 0;
    const parvis_link_packet packet{kind, count, 0, 0, 0, 0, sequence, 0, {goal, 1}};
    Vector bytes(PARVIS_LINK_MAX_BYTES);
    bytes.resize(parvis_link_pack(&packet, bytes.data()));
    feed(bytes);
  }

  parvis_link link{};
  std::uint32_t now = 0xFFFF'FFF0;
};

// The bytes in the manual were made with Python's struct and zlib.
TEST_F(Firmware, AnswersTheManualsWorkedPackets) {
  std::istringstream manual(test::slurp(test::source_dir() / "docs/link-protocol.md"));
  std::vector<Vector> packets;
  for (std::string line; std::getline(manual, line);) {
    if (line.starts_with("50 56")) packets.push_back(hex(line));
  }
  ASSERT_EQ(packets.size(), 3U);
  EXPECT_FALSE(feed(packets[0]).empty());
  EXPECT_EQ(feed(packets[1]), packets[2]);
  EXPECT_EQ(link.goal_velocity[0], -2);
  for (std::size_t bit = 0; bit < 8 * packets[1].size(); ++bit) {
    Vector damaged = packets[1];
    damaged[bit / 8] ^= 1U << (bit % 8);
    EXPECT_TRUE(feed(damaged).empty()) << bit;
    EXPECT_EQ(feed(packets[1]), packets[2]) << bit;
  }
}

TEST_F(Firmware, IgnoresOldAndRepeatedPacketsAcrossTheWrap) {
  ask(PARVIS_LINK_MOVE, 0xFFFF'FFFD, 9);
  EXPECT_EQ(link.state, PARVIS_LINK_RELEASED);
  ask(PARVIS_LINK_ENABLE, 0xFFFF'FFFE);
  EXPECT_EQ(link.goal_position[0], 0.25F);
  ask(PARVIS_LINK_MOVE, 1, 0.3F);
  ask(PARVIS_LINK_MOVE, 0xFFFF'FFFF, 0.4F);
  ask(PARVIS_LINK_MOVE, 1, 0.5F);
  ask(PARVIS_LINK_RELEASE, 0);
  EXPECT_EQ(link.state, PARVIS_LINK_MOVING);
  EXPECT_EQ(link.goal_position[0], 0.3F);
}

TEST_F(Firmware, HoldsAndLatchesWhenNewSetPointsStop) {
  ask(PARVIS_LINK_ENABLE, 1);
  ask(PARVIS_LINK_MOVE, 2, 0.3F);
  now += 100;
  ask(PARVIS_LINK_POLL, 3);
  ask(PARVIS_LINK_MOVE, 2, 0.3F);
  EXPECT_EQ(link.state, PARVIS_LINK_MOVING);
  parvis_link_update(&link, ++now);
  EXPECT_EQ(link.fault, PARVIS_LINK_TIMED_OUT);
  ask(PARVIS_LINK_MOVE, 4, 0.4F);
  EXPECT_EQ(link.state, PARVIS_LINK_HOLDING);
  EXPECT_EQ(link.goal_position[0], 0.25F);
  EXPECT_EQ(link.goal_velocity[0], 0);
  ask(PARVIS_LINK_CLEAR, 5);
  ask(PARVIS_LINK_MOVE, 6, 0.4F);
  EXPECT_EQ(link.state, PARVIS_LINK_MOVING);
  ask(PARVIS_LINK_MOVE, 7, std::nanf(""));
  EXPECT_EQ(link.fault, PARVIS_LINK_BAD_SET_POINT);
  EXPECT_EQ(link.goal_position[0], 0.25F);
}

}  // namespace
}  // namespace parvis
