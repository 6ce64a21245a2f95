/* The microcontroller's side of the Parvis link protocol (docs/link-protocol.md).
 *
 * C99, with no heap, no library and no hardware access. Copy this file and parvis_link.c into your
 * firmware. In each pass of its loop: store the encoders in `position`, pass every byte that has
 * arrived to parvis_link_receive() and send what it returns, call parvis_link_update(), and drive
 * the motors as `state` says. Call them all from one context, never from an interrupt as well.
 */
#ifndef PARVIS_LINK_H
#define PARVIS_LINK_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  PARVIS_LINK_VERSION = 1,
  PARVIS_LINK_MAX_JOINTS = 6,
  PARVIS_LINK_MAX_VALUES = 3 * PARVIS_LINK_MAX_JOINTS,
  PARVIS_LINK_TORQUE_MS = 15, /* How long a torque may act with no word from the host. */
  PARVIS_LINK_HEADER_BYTES = 18,
  PARVIS_LINK_MAX_BYTES = PARVIS_LINK_HEADER_BYTES + 4 * PARVIS_LINK_MAX_VALUES + 4
};

/* What a packet asks for. */
enum {
  PARVIS_LINK_POLL = 1,
  PARVIS_LINK_ENABLE = 2,
  PARVIS_LINK_MOVE = 3,
  PARVIS_LINK_HOLD = 4,
  PARVIS_LINK_CLEAR = 5,
  PARVIS_LINK_RELEASE = 6,
  PARVIS_LINK_PUSH = 7,
  PARVIS_LINK_CONFIGURE = 8, /* This and the next are for parvis_board.c; here they only brake. */
  PARVIS_LINK_HOME = 9,
  PARVIS_LINK_TOOL = 10,
  PARVIS_LINK_REPLY = 128
};

/* What the motors must do. */
enum {
  PARVIS_LINK_RELEASED = 0, /* No torque. */
  PARVIS_LINK_HOLDING = 1,  /* Brake, and stay at `goal_position`. */
  PARVIS_LINK_MOVING = 2,   /* Follow `goal_position` or `goal_velocity`. */
  PARVIS_LINK_PUSHING = 3   /* Apply `goal_torque`, and be ready to follow `goal_position`. */
};

/* Faults. Codes from 16 up are yours, for parvis_link_trip(). */
enum { PARVIS_LINK_NO_FAULT = 0, PARVIS_LINK_TIMED_OUT = 1, PARVIS_LINK_BAD_SET_POINT = 2 };

typedef struct {
  uint8_t kind;
  uint8_t count; /* Of `values`. */
  uint8_t state; /* This, `fault`, `timeout_10ms` and `obeyed` are 0 except in a reply. */
  uint8_t fault;
  uint8_t timeout_10ms;
  uint8_t tool; /* In a set-point, as wanted; in a reply, as it is. */
  uint32_t sequence;
  uint32_t obeyed;
  float values[PARVIS_LINK_MAX_VALUES];
} parvis_link_packet;

/* Finds packets in a stream of bytes. Start it zeroed. */
typedef struct {
  uint8_t bytes[PARVIS_LINK_MAX_BYTES];
  size_t size;
  uint8_t foreign_version; /* Of the last header seen with another version, or 0. */
} parvis_link_reader;

typedef struct {
  /* Yours to write. Radians and newton metres at the motor. */
  float position[PARVIS_LINK_MAX_JOINTS];
  float effort[PARVIS_LINK_MAX_JOINTS]; /* Starts as NaN, which means unknown. */

  /* Yours to read. */
  uint8_t state;
  uint8_t fault;
  uint8_t tool; /* 1 for a gripper or suction cup that is on. A stop keeps it; a release ends it. */
  float goal_position[PARVIS_LINK_MAX_JOINTS];
  float goal_velocity[PARVIS_LINK_MAX_JOINTS];
  float goal_torque[PARVIS_LINK_MAX_JOINTS];

  /* Private. */
  uint8_t joints;
  uint8_t has_obeyed;
  uint16_t timeout_ms;
  uint32_t obeyed;
  uint32_t moved_ms;
  parvis_link_reader reader;
} parvis_link;

/* Starts released. A robot that moves and gets no new set-point for `timeout_ms` holds. */
void parvis_link_init(parvis_link* link, uint8_t joints, uint16_t timeout_ms);

/* Takes one byte. Returns how many bytes of `reply` to send: 0 until a packet is complete. */
size_t parvis_link_receive(parvis_link* link, uint8_t byte, uint32_t now_ms,
                           uint8_t reply[PARVIS_LINK_MAX_BYTES]);

/* Runs the time-out. `now_ms` may wrap. */
void parvis_link_update(parvis_link* link, uint32_t now_ms);

/* Stops and latches `fault` until the host clears it: for an end switch or a hot motor. */
void parvis_link_trip(parvis_link* link, uint8_t fault);

/* The two halves of parvis_link_receive(), for firmware that adds to the protocol. The first
 * returns 0 for a poll, and for a request that is old or repeated. The second makes a request its
 * reply. */
int parvis_link_obey(parvis_link* link, const parvis_link_packet* packet, uint32_t now_ms);
void parvis_link_answer(const parvis_link* link, parvis_link_packet* packet);

/* The framing alone, which the host shares. */
size_t parvis_link_pack(const parvis_link_packet* packet, uint8_t bytes[PARVIS_LINK_MAX_BYTES]);
/* Returns 1 if `byte` completes a sound packet, and fills `packet`. */
int parvis_link_unpack(parvis_link_reader* reader, uint8_t byte, parvis_link_packet* packet);

#ifdef __cplusplus
}
#endif

#endif
