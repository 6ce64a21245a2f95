/* The portable core of the ready firmware (docs/firmware.md): steppers and hobby servos on the link
 * protocol. C99, with no heap and no hardware access.
 *
 * In each pass of a board's loop: pass an arrived byte to parvis_board_receive() and send what it
 * returns; tell parvis_board_advance() of the time; and if that asks for it, fill in `in`, call
 * parvis_board_plan(), and apply `out`. A timer interrupt makes the steps, by
 * parvis_stepper_tick().
 */
#ifndef PARVIS_BOARD_H
#define PARVIS_BOARD_H

#include "parvis_link.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  PARVIS_BOARD_ARMS = 3,
  PARVIS_BOARD_MAX_JOINTS = 4, /* The fourth is the wrist, which is always a hobby servo. */
  PARVIS_BOARD_LAG_MS = 15,    /* The motors follow the set-points through a first-order lag. */
  PARVIS_BOARD_PLAN_US = 2000
};

/* The values of a CONFIGURE packet, which is for one joint. Angles are in radians at the motor. A
 * count is a step, or a microsecond of a servo's pulse. */
enum {
  PARVIS_SET_JOINT, /* From 0. */
  PARVIS_SET_JOINTS,
  PARVIS_SET_COUNTS_PER_RAD,
  PARVIS_SET_REFERENCE, /* The angle at the end switch, or the parked angle. */
  PARVIS_SET_SPEED,
  PARVIS_SET_ACCELERATION,
  PARVIS_SET_HOMING_VELOCITY, /* The fastest while homing; its sign is the way to the switch. */
  PARVIS_SET_PARKED_PULSE,
  PARVIS_SET_MIN_PULSE,
  PARVIS_SET_MAX_PULSE,
  PARVIS_SET_PERIOD_MS, /* This and the rest are the whole board's. */
  PARVIS_SET_TIMEOUT_MS,
  PARVIS_SET_ACTIVE_HIGH, /* The inputs that are active when high; the others are when low. */
  PARVIS_SET_COUNT
};

/* A reply ends with two more values: these bits, and the belt encoder's count modulo 2^16. */
enum {
  PARVIS_BOARD_END_SWITCHES = 0x07, /* The inputs come first. */
  PARVIS_BOARD_STOP = 0x08,
  PARVIS_BOARD_PART = 0x10,
  PARVIS_BOARD_CONFIGURED = 0x20,
  PARVIS_BOARD_HOMED = 0x40,
  PARVIS_BOARD_STEPPERS = 0x80
};

enum {
  PARVIS_BOARD_FAULT_STOP = 3,
  PARVIS_BOARD_FAULT_NOT_HOMED = 4,
  PARVIS_BOARD_FAULT_SETTINGS = 5,
  PARVIS_BOARD_FAULT_STEP_RATE = 6,
  PARVIS_BOARD_FAULT_END_SWITCH = 8 /* Plus the joint, from 0. */
};

/* A step generator (a digital differential analyser). It stands at count + phase / 2^15 steps. */
typedef struct {
  uint16_t count;
  uint16_t phase;
} parvis_stepper;

/* Moves on by `rate` / 2^15 steps. Returns 1 if a step is due, backwards if `rate` is negative. */
static inline uint8_t parvis_stepper_tick(parvis_stepper* stepper, int16_t rate) {
  const uint16_t phase = (uint16_t)(stepper->phase + (uint16_t)rate);
  stepper->phase = phase & 0x7FFF;
  if (!(phase & 0x8000)) return 0;
  stepper->count = (uint16_t)(rate < 0 ? stepper->count - 1 : stepper->count + 1);
  return 1;
}

typedef struct {
  parvis_stepper steppers[PARVIS_BOARD_ARMS];
  uint8_t levels; /* Of the input pins, in the order of the status bits. */
  uint16_t belt;
} parvis_board_inputs;

typedef struct {
  int16_t rates[PARVIS_BOARD_ARMS];
  uint16_t pulses[PARVIS_BOARD_MAX_JOINTS]; /* In half microseconds; 0 for none. */
  uint8_t enable;                           /* The stepper drivers. */
  uint8_t vacuum;
  uint8_t led;
} parvis_board_outputs;

/* In counts and seconds. */
typedef struct {
  float counts_per_rad;
  float rad_per_count;
  float reference; /* In radians. */
  float origin;    /* The count at `reference`. */
  float speed;
  float acceleration;
  float homing_velocity;
  float min;
  float max;

  float position;
  float velocity;
  float touched_at; /* Where its end switch last closed. */
  int32_t steps;
} parvis_board_joint;

typedef struct {
  parvis_board_inputs in;
  parvis_board_outputs out;

  /* Private. */
  parvis_link link;
  parvis_board_joint joints[PARVIS_BOARD_MAX_JOINTS];
  float tick_hz;
  float rate_unit;
  float period;
  uint32_t now_ms;
  uint32_t set_point_age_us;
  uint16_t part_ms_us;
  uint16_t unplanned_us;
  uint8_t steppers;
  uint8_t configured; /* A bit for each joint; likewise the next. */
  uint8_t touched;
  uint8_t active_high;
  uint8_t last_active;
  uint8_t active;
  uint8_t homing;
  uint8_t homed;
} parvis_board;

/* `tick_hz` is the rate of parvis_stepper_tick(), or 0 if the arms have hobby servos. */
void parvis_board_init(parvis_board* board, uint32_t tick_hz);

/* Takes one byte. Returns how many bytes of `reply` to send: 0 until a packet is complete. */
size_t parvis_board_receive(parvis_board* board, uint8_t byte,
                            uint8_t reply[PARVIS_LINK_MAX_BYTES]);

/* Moves the clock on, by less than 60 ms. Returns 1 if a plan is due. */
int parvis_board_advance(parvis_board* board, uint16_t elapsed_us);

/* Works out `out` from `in` and the last set-point. */
void parvis_board_plan(parvis_board* board);

#ifdef __cplusplus
}
#endif

#endif
