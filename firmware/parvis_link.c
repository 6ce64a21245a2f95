#include "parvis_link.h"

/* Fails to compile where a float is not four bytes. */
typedef char float_has_four_bytes[sizeof(float) == 4 ? 1 : -1];

typedef union {
  float value;
  uint32_t bits;
} float_bits;

static const uint32_t kExponentBits = 0x7F800000UL;
static const uint32_t kNotANumberBits = 0x7FC00000UL;

/* By its bits, so that it survives -ffast-math. */
static int is_finite(float value) {
  float_bits number;
  number.value = value;
  return (number.bits & kExponentBits) != kExponentBits;
}

/* Constant shifts, since an 8-bit processor shifts by a variable one bit at a time. */
static void put32(uint8_t* at, uint32_t value) {
  at[0] = (uint8_t)value;
  at[1] = (uint8_t)(value >> 8);
  at[2] = (uint8_t)(value >> 16);
  at[3] = (uint8_t)(value >> 24);
}

static uint32_t get32(const uint8_t* at) {
  return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* The CRC-32 of Ethernet and zlib. A byte's remainder is the sum of those of its two halves. */
static uint32_t crc32_of(const uint8_t* bytes, size_t size) {
  static const uint32_t kLow[16] = {0x00000000, 0x77073096, 0xEE0E612C, 0x990951BA,
                                    0x076DC419, 0x706AF48F, 0xE963A535, 0x9E6495A3,
                                    0x0EDB8832, 0x79DCB8A4, 0xE0D5E91E, 0x97D2D988,
                                    0x09B64C2B, 0x7EB17CBD, 0xE7B82D07, 0x90BF1D91};
  static const uint32_t kHigh[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC,
                                     0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
                                     0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                     0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
  uint32_t crc = 0xFFFFFFFFUL;
  for (size_t i = 0; i < size; ++i) {
    const uint8_t index = (uint8_t)crc ^ bytes[i];
    crc = (crc >> 8) ^ kLow[index & 15] ^ kHigh[index >> 4];
  }
  return ~crc;
}

static size_t offset_of_value(size_t index) { return PARVIS_LINK_HEADER_BYTES + 4 * index; }

size_t parvis_link_pack(const parvis_link_packet* packet, uint8_t bytes[PARVIS_LINK_MAX_BYTES]) {
  const size_t end = offset_of_value(packet->count);
  bytes[0] = 'P';
  bytes[1] = 'V';
  bytes[2] = PARVIS_LINK_VERSION;
  bytes[3] = packet->count;
  bytes[4] = (uint8_t)~packet->count;
  bytes[5] = packet->kind;
  bytes[6] = packet->state;
  bytes[7] = packet->fault;
  bytes[8] = packet->timeout_10ms;
  bytes[9] = packet->tool;
  put32(bytes + 10, packet->sequence);
  put32(bytes + 14, packet->obeyed);
  for (size_t i = 0; i < packet->count; ++i) {
    float_bits number;
    number.value = packet->values[i];
    put32(bytes + offset_of_value(i), number.bits);
  }
  put32(bytes + end, crc32_of(bytes, end));
  return end + 4;
}

static void drop(parvis_link_reader* reader, size_t count) {
  reader->size -= count;
  for (size_t i = 0; i < reader->size; ++i) reader->bytes[i] = reader->bytes[i + count];
}

/* Whether the reader's first five bytes can start a packet. */
static int starts_packet(parvis_link_reader* reader) {
  const uint8_t* bytes = reader->bytes;
  if (bytes[0] != 'P' || bytes[1] != 'V' || (bytes[3] ^ bytes[4]) != 0xFF) return 0;
  if (bytes[2] != PARVIS_LINK_VERSION) reader->foreign_version = bytes[2];
  return bytes[2] == PARVIS_LINK_VERSION && bytes[3] <= PARVIS_LINK_MAX_VALUES;
}

static void decode(const uint8_t* bytes, parvis_link_packet* packet) {
  packet->count = bytes[3];
  packet->kind = bytes[5];
  packet->state = bytes[6];
  packet->fault = bytes[7];
  packet->timeout_10ms = bytes[8];
  packet->tool = bytes[9] & 1U;
  packet->sequence = get32(bytes + 10);
  packet->obeyed = get32(bytes + 14);
  for (size_t i = 0; i < packet->count; ++i) {
    float_bits number;
    number.bits = get32(bytes + offset_of_value(i));
    packet->values[i] = number.value;
  }
}

int parvis_link_unpack(parvis_link_reader* reader, uint8_t byte, parvis_link_packet* packet) {
  reader->bytes[reader->size++] = byte;
  for (; reader->size >= 5; drop(reader, 1)) {
    if (!starts_packet(reader)) continue;
    const size_t end = offset_of_value(reader->bytes[3]);
    if (reader->size < end + 4) return 0;
    if (get32(reader->bytes + end) != crc32_of(reader->bytes, end)) continue;
    decode(reader->bytes, packet);
    drop(reader, end + 4);
    return 1;
  }
  return 0;
}

/* Takes the place where the joints stand as the goal. */
static void stand(parvis_link* link, uint8_t state) {
  link->state = state;
  for (int i = 0; i < link->joints; ++i) {
    if (is_finite(link->position[i])) link->goal_position[i] = link->position[i];
    link->goal_velocity[i] = 0;
  }
}

static void brake(parvis_link* link) {
  if (link->state >= PARVIS_LINK_MOVING) stand(link, PARVIS_LINK_HOLDING);
}

void parvis_link_init(parvis_link* link, uint8_t joints, uint16_t timeout_ms) {
  float_bits unknown;
  unknown.bits = kNotANumberBits;
  for (size_t i = 0; i < sizeof *link; ++i) ((uint8_t*)link)[i] = 0;
  link->joints = joints < PARVIS_LINK_MAX_JOINTS ? joints : (uint8_t)PARVIS_LINK_MAX_JOINTS;
  link->timeout_ms = timeout_ms;
  for (int i = 0; i < link->joints; ++i) link->effort[i] = unknown.value;
}

void parvis_link_trip(parvis_link* link, uint8_t fault) {
  if (link->fault == PARVIS_LINK_NO_FAULT) link->fault = fault;
  brake(link);
}

void parvis_link_update(parvis_link* link, uint32_t now_ms) {
  const uint32_t silent_ms = now_ms - link->moved_ms;
  if (link->state < PARVIS_LINK_MOVING) return;
  /* A constant torque would soon fling the joint away, so the position loop takes over early. */
  if (silent_ms > PARVIS_LINK_TORQUE_MS) link->state = PARVIS_LINK_MOVING;
  if (silent_ms <= link->timeout_ms) return;
  for (int i = 0; i < link->joints; ++i) {
    if (link->goal_velocity[i] != 0) parvis_link_trip(link, PARVIS_LINK_TIMED_OUT);
  }
  link->state = PARVIS_LINK_HOLDING; /* A host that pauses with the robot at rest is no fault. */
}

static void move(parvis_link* link, const parvis_link_packet* packet, uint32_t now_ms) {
  const int push = packet->kind == PARVIS_LINK_PUSH;
  const int each = push ? 3 : 2;
  int sound = packet->count == each * link->joints;
  for (int i = 0; i < packet->count; ++i) sound = sound && is_finite(packet->values[i]);
  if (!sound) parvis_link_trip(link, PARVIS_LINK_BAD_SET_POINT);
  if (link->state == PARVIS_LINK_RELEASED || link->fault != PARVIS_LINK_NO_FAULT) return;
  link->state = push ? PARVIS_LINK_PUSHING : PARVIS_LINK_MOVING;
  link->moved_ms = now_ms;
  link->tool = packet->tool;
  for (int i = 0; i < link->joints; ++i) {
    link->goal_position[i] = packet->values[each * i];
    link->goal_velocity[i] = packet->values[each * i + 1];
    link->goal_torque[i] = push ? packet->values[each * i + 2] : 0;
  }
}

int parvis_link_obey(parvis_link* link, const parvis_link_packet* packet, uint32_t now_ms) {
  const uint32_t ahead = packet->sequence - link->obeyed;
  parvis_link_update(link, now_ms);
  if (packet->kind == PARVIS_LINK_POLL) return 0;
  if (link->has_obeyed && (ahead == 0 || ahead >= 0x80000000UL)) return 0;
  link->has_obeyed = 1;
  link->obeyed = packet->sequence;
  switch (packet->kind) {
    case PARVIS_LINK_ENABLE:
      if (link->state == PARVIS_LINK_RELEASED && link->fault == PARVIS_LINK_NO_FAULT) {
        stand(link, PARVIS_LINK_HOLDING);
      }
      break;
    case PARVIS_LINK_MOVE:
    case PARVIS_LINK_PUSH:
      move(link, packet, now_ms);
      break;
    case PARVIS_LINK_TOOL:
      link->tool = packet->tool;
      break;
    case PARVIS_LINK_CLEAR:
      link->fault = PARVIS_LINK_NO_FAULT;
      break;
    case PARVIS_LINK_RELEASE:
      stand(link, PARVIS_LINK_RELEASED);
      link->tool = 0;
      break;
    default: /* HOLD, and whatever this version does not know. */
      brake(link);
  }
  return 1;
}

void parvis_link_answer(const parvis_link* link, parvis_link_packet* packet) {
  packet->kind = PARVIS_LINK_REPLY;
  packet->count = (uint8_t)(3 * link->joints);
  packet->state = link->state;
  packet->fault = link->fault;
  packet->tool = link->tool;
  packet->timeout_10ms = (uint8_t)(link->timeout_ms > 2540 ? 255 : (link->timeout_ms + 9) / 10);
  packet->obeyed = link->obeyed;
  for (int i = 0; i < link->joints; ++i) {
    packet->values[3 * i] = link->goal_position[i];
    packet->values[3 * i + 1] = link->position[i];
    packet->values[3 * i + 2] = link->effort[i];
  }
}

size_t parvis_link_receive(parvis_link* link, uint8_t byte, uint32_t now_ms,
                           uint8_t reply[PARVIS_LINK_MAX_BYTES]) {
  parvis_link_packet packet;
  if (!parvis_link_unpack(&link->reader, byte, &packet)) return 0;
  if (packet.kind == PARVIS_LINK_REPLY) return 0; /* Our own, on a line that echoes. */
  parvis_link_obey(link, &packet, now_ms);
  parvis_link_answer(link, &packet);
  return parvis_link_pack(&packet, reply);
}
