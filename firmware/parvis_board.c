#include "parvis_board.h"

#include <math.h>
#include <string.h>

static const float kLag = PARVIS_BOARD_LAG_MS * 1e-3F;
static const uint8_t kInputs = PARVIS_BOARD_END_SWITCHES | PARVIS_BOARD_STOP | PARVIS_BOARD_PART;

/* NaN, which a set-point near the largest float could bring about, does not pass. */
static float clamp(float value, float min, float max) {
  return value > max ? max : value >= min ? value : min;
}

static int is_configured(const parvis_board* board) {
  const uint8_t all = (uint8_t)((1U << board->link.joints) - 1);
  return (board->configured & all) == all;
}

static void lose_position(parvis_board* board) { board->homed = board->homing = 0; }

static void report_position(parvis_board* board, uint8_t i) {
  const parvis_board_joint* joint = &board->joints[i];
  board->link.position[i] =
      joint->reference + (joint->position - joint->origin) * joint->rad_per_count;
}

void parvis_board_init(parvis_board* board, uint32_t tick_hz) {
  memset(board, 0, sizeof *board);
  parvis_link_init(&board->link, PARVIS_BOARD_MAX_JOINTS, 100);
  board->link.joints = PARVIS_BOARD_ARMS;
  if (tick_hz == 0) return;
  board->steppers = PARVIS_BOARD_ARMS;
  board->tick_hz = (float)tick_hz;
  board->rate_unit = 32768 / board->tick_hz;
}

/* The fault that these settings deserve, if any. No comparison holds for NaN. */
static uint8_t judge_settings(const parvis_board* board, const parvis_link_packet* packet) {
  static const float kRanges[PARVIS_SET_COUNT][2] = {{0, PARVIS_BOARD_MAX_JOINTS - 1},
                                                     {PARVIS_BOARD_ARMS, PARVIS_BOARD_MAX_JOINTS},
                                                     {1, 1e6F},
                                                     {-1e5F, 1e5F},
                                                     {1e-4F, 1e5F},
                                                     {1e-4F, 1e8F},
                                                     {-1e5F, 1e5F},
                                                     {0, 3000},
                                                     {0, 3000},
                                                     {0, 3000},
                                                     {0.1F, 200},
                                                     {10, 2540},
                                                     {0, 31}};
  const float* values = packet->values;
  if (packet->count < PARVIS_SET_COUNT) return PARVIS_BOARD_FAULT_SETTINGS;
  for (int i = 0; i < PARVIS_SET_COUNT; ++i) {
    if (!(values[i] >= kRanges[i][0] && values[i] <= kRanges[i][1]))
      return PARVIS_BOARD_FAULT_SETTINGS;
  }
  const float step_rate = values[PARVIS_SET_SPEED] * values[PARVIS_SET_COUNTS_PER_RAD];
  const int stepper = (uint8_t)values[PARVIS_SET_JOINT] < board->steppers;
  return stepper && step_rate >= board->tick_hz ? PARVIS_BOARD_FAULT_STEP_RATE
                                                : PARVIS_LINK_NO_FAULT;
}

static void configure(parvis_board* board, const parvis_link_packet* packet) {
  const uint8_t fault = judge_settings(board, packet);
  if (fault != PARVIS_LINK_NO_FAULT) {
    parvis_link_trip(&board->link, fault);
    return;
  }
  const float* values = packet->values;
  const uint8_t i = (uint8_t)values[PARVIS_SET_JOINT];
  const float scale = values[PARVIS_SET_COUNTS_PER_RAD];
  const float homing_velocity = values[PARVIS_SET_HOMING_VELOCITY] * scale;
  parvis_board_joint* joint = &board->joints[i];
  if (i >= board->steppers) {
    /* A servo that is on keeps its pulse, whatever angle that now means. */
    joint->origin = values[PARVIS_SET_PARKED_PULSE];
    if (board->out.pulses[i] == 0) joint->position = joint->origin;
  } else if (scale != joint->counts_per_rad ||
             (homing_velocity < 0) != (joint->homing_velocity < 0)) {
    board->homed = 0;
  }
  joint->counts_per_rad = scale;
  joint->rad_per_count = 1 / scale;
  joint->reference = values[PARVIS_SET_REFERENCE];
  joint->speed = values[PARVIS_SET_SPEED] * scale;
  joint->acceleration = values[PARVIS_SET_ACCELERATION] * scale;
  joint->homing_velocity = clamp(homing_velocity, -joint->speed, joint->speed);
  joint->min = values[PARVIS_SET_MIN_PULSE];
  joint->max = values[PARVIS_SET_MAX_PULSE];
  report_position(board, i);

  board->link.joints = (uint8_t)values[PARVIS_SET_JOINTS];
  board->link.timeout_ms = (uint16_t)values[PARVIS_SET_TIMEOUT_MS];
  board->period = values[PARVIS_SET_PERIOD_MS] * 1e-3F;
  const uint8_t turned = (uint8_t)(board->active_high ^ (uint8_t)values[PARVIS_SET_ACTIVE_HIGH]);
  board->active_high ^= turned;
  board->active ^= turned;
  board->last_active ^= turned;
  board->configured |= (uint8_t)(1U << i);
  board->homing = 0;
}

/* The host leads the homing. A value of 1 begins it, and 0 makes the last touches the reference. */
static void home(parvis_board* board, const parvis_link_packet* packet) {
  if (packet->count < 1 || board->steppers == 0 || board->link.state == PARVIS_LINK_RELEASED)
    return;
  if (packet->values[0] != 0) {
    board->homed = board->touched = 0;
    board->homing = 1;
    return;
  }
  if (!board->homing || board->touched != PARVIS_BOARD_END_SWITCHES) return;
  for (uint8_t i = 0; i < board->steppers; ++i) {
    board->joints[i].origin = board->joints[i].touched_at;
    report_position(board, i);
  }
  board->homing = 0;
  board->homed = 1;
}

static void obey(parvis_board* board, parvis_link_packet* packet) {
  parvis_link* link = &board->link;
  if (packet->kind == PARVIS_LINK_ENABLE && !is_configured(board)) packet->kind = PARVIS_LINK_HOLD;
  if (!parvis_link_obey(link, packet, board->now_ms)) return;
  switch (packet->kind) {
    case PARVIS_LINK_CONFIGURE:
      configure(board, packet);
      break;
    case PARVIS_LINK_HOME:
      home(board, packet);
      break;
    case PARVIS_LINK_RELEASE:
      lose_position(board);
      break;
    case PARVIS_LINK_PUSH:
      parvis_link_trip(link, PARVIS_LINK_BAD_SET_POINT);
      break;
    case PARVIS_LINK_MOVE:
      board->set_point_age_us = 0;
      if (link->state == PARVIS_LINK_MOVING && board->steppers && !board->homed && !board->homing) {
        parvis_link_trip(link, PARVIS_BOARD_FAULT_NOT_HOMED);
      }
      break;
    default:
      break;
  }
}

static uint8_t status_of(const parvis_board* board) {
  uint8_t status = board->active;
  if (is_configured(board)) status |= PARVIS_BOARD_CONFIGURED;
  if (board->homed) status |= PARVIS_BOARD_HOMED;
  if (board->steppers) status |= PARVIS_BOARD_STEPPERS;
  return status;
}

size_t parvis_board_receive(parvis_board* board, uint8_t byte,
                            uint8_t reply[PARVIS_LINK_MAX_BYTES]) {
  parvis_link_packet packet;
  if (!parvis_link_unpack(&board->link.reader, byte, &packet)) return 0;
  if (packet.kind == PARVIS_LINK_REPLY) return 0;
  obey(board, &packet);
  parvis_link_answer(&board->link, &packet);
  packet.values[packet.count++] = (float)status_of(board);
  packet.values[packet.count++] = (float)board->in.belt;
  return parvis_link_pack(&packet, reply);
}

int parvis_board_advance(parvis_board* board, uint16_t elapsed_us) {
  for (board->part_ms_us += elapsed_us; board->part_ms_us >= 1000; board->part_ms_us -= 1000) {
    ++board->now_ms;
  }
  board->set_point_age_us += elapsed_us; /* The time-out comes long before it wraps. */
  board->unplanned_us += elapsed_us;
  return board->unplanned_us >= PARVIS_BOARD_PLAN_US;
}

/* An input changes once two plans in a row agree, since motor cables put spikes on switch wires. */
static void read_inputs(parvis_board* board) {
  const uint8_t seen = (uint8_t)(~(board->in.levels ^ board->active_high) & kInputs);
  const uint8_t steady = (uint8_t)~(seen ^ board->last_active);
  const uint8_t closing = (uint8_t)(seen & steady & ~board->active);
  board->active = (uint8_t)((seen & steady) | (board->active & ~steady));
  board->last_active = seen;

  for (uint8_t i = 0; i < board->steppers; ++i) {
    parvis_board_joint* joint = &board->joints[i];
    const parvis_stepper* stepper = &board->in.steppers[i];
    joint->steps += (int16_t)(stepper->count - (uint16_t)joint->steps);
    joint->position = (float)joint->steps + (float)stepper->phase * (1 / 32768.0F);
    if (!(closing >> i & 1)) continue;
    joint->touched_at = joint->position;
    board->touched |= (uint8_t)(1U << i);
  }
}

/* The velocity at which a joint trails the set-point, which moves on at its own velocity `ahead`
 * seconds, by kLag. A gap too wide to close that way is closed along the braking curve sqrt(2 a d).
 */
static float pursue(const parvis_board* board, uint8_t i, float ahead) {
  const parvis_board_joint* joint = &board->joints[i];
  const float velocity = board->link.goal_velocity[i] * joint->counts_per_rad;
  const float goal =
      joint->origin + (board->link.goal_position[i] - joint->reference) * joint->counts_per_rad;
  const float gap = goal + velocity * (ahead - kLag) - joint->position;
  const float distance = fabsf(gap);
  if (distance <= joint->acceleration * (2 * kLag * kLag)) return velocity + gap * (1 / kLag);
  const float closing = sqrtf(2 * joint->acceleration * distance);
  return gap < 0 ? velocity - closing : velocity + closing;
}

static void drive_stepper(parvis_board* board, uint8_t i) {
  parvis_board_joint* joint = &board->joints[i];
  if ((board->active >> i & 1) && joint->velocity * joint->homing_velocity > 0) {
    joint->velocity = 0;
    if (board->homed) {
      parvis_link_trip(&board->link, (uint8_t)(PARVIS_BOARD_FAULT_END_SWITCH + i));
      lose_position(board);
    }
  }
  board->out.rates[i] = (int16_t)(joint->velocity * board->rate_unit);
}

static void drive_servo(parvis_board* board, uint8_t i, float dt) {
  parvis_board_joint* joint = &board->joints[i];
  const int on = board->link.state != PARVIS_LINK_RELEASED;
  joint->position =
      on ? clamp(joint->position + joint->velocity * dt, joint->min, joint->max) : joint->origin;
  /* NOLINTNEXTLINE(bugprone-incorrect-roundings): it is positive, and lround costs flash */
  board->out.pulses[i] = on ? (uint16_t)(2 * joint->position + 0.5F) : 0;
}

void parvis_board_plan(parvis_board* board) {
  parvis_link* link = &board->link;
  const float dt = (float)board->unplanned_us * 1e-6F;
  board->unplanned_us = 0;
  read_inputs(board);
  parvis_link_update(link, board->now_ms);

  /* Until it is configured, the board does not know which level means stop. */
  const int stop = (board->active & PARVIS_BOARD_STOP) && is_configured(board);
  const int halt = stop || link->state == PARVIS_LINK_RELEASED;
  if (stop) parvis_link_trip(link, PARVIS_BOARD_FAULT_STOP);
  if (halt) lose_position(board);

  /* A set-point stands for the middle of its period. It is followed until the joints are 5 ms past
   * it, or until the next is half a period late; then they brake, long before the time-out. */
  const float ahead = (float)board->set_point_age_us * 1e-6F - 0.5F * board->period;
  const int fresh = ahead < kLag + 0.005F || ahead < board->period;
  for (uint8_t i = 0; i < link->joints; ++i) {
    parvis_board_joint* joint = &board->joints[i];
    const int follow = link->state == PARVIS_LINK_MOVING && (fresh || link->goal_velocity[i] == 0);
    const float speed =
        board->homing && i < board->steppers ? fabsf(joint->homing_velocity) : joint->speed;
    const float wanted = follow ? clamp(pursue(board, i, ahead), -speed, speed) : 0;
    const float change = joint->acceleration * dt;
    joint->velocity = halt ? 0 : clamp(wanted, joint->velocity - change, joint->velocity + change);
    if (i < board->steppers) {
      drive_stepper(board, i);
    } else {
      drive_servo(board, i, dt);
    }
    report_position(board, i);
  }

  if (link->joints < PARVIS_BOARD_MAX_JOINTS) board->out.pulses[PARVIS_BOARD_ARMS] = 0;
  board->out.enable = link->state != PARVIS_LINK_RELEASED;
  board->out.vacuum = link->tool;
  board->out.led = link->fault ? (board->now_ms & 128) != 0 : board->out.enable;
}
