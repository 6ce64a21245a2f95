/* All that 16 MHz AVR boards share: the serial line, the clock, the steps, the servo pulses and the
 * main loop. A board's file defines its pins, each as a port's letter and a bit, and then includes
 * this one:
 *
 *   for steppers  STEP_1..3, DIRECTION_1..3, ENABLE_1..3 (active low), END_SWITCH_1..3, and
 *                 END_SWITCH_3B if the third switch may be on either of two pins
 *   or else       SERVO_1..3
 *   always        WRIST, VACUUM, LED, STOP, PART, BELT_A, BELT_B; BELT_VECTOR and START_BELT(),
 *                 for an interrupt at each change of BELT_A; SERIAL_VECTOR
 *
 * Timer 0 is the clock, timer 1 times the servo pulses, and timer 2 the steps.
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

#include "parvis_board.h"

#ifndef BAUD
#define BAUD 1000000UL
#endif

#define PIN_WRITE_(port, bit, high) \
  ((high) ? (PORT##port |= 1 << (bit)) : (PORT##port &= ~(1 << (bit))))
#define PIN_READ_(port, bit) ((PIN##port & 1 << (bit)) != 0)
#define PIN_OUTPUT_(port, bit) (DDR##port |= 1 << (bit))
#define PIN_WRITE(...) PIN_WRITE_(__VA_ARGS__)
#define PIN_READ(...) PIN_READ_(__VA_ARGS__)
#define PIN_OUTPUT(...) PIN_OUTPUT_(__VA_ARGS__)
#define PIN_PULL_UP(...) PIN_WRITE_(__VA_ARGS__, 1)

static parvis_board board;

/* ---- The serial line. Its indices wrap by themselves. ---- */

static volatile uint8_t received[256];
static volatile uint8_t received_end;

ISR(SERIAL_VECTOR) {
  const uint8_t end = received_end;
  received[end] = UDR0;
  received_end = end + 1;
}

static void start_serial(void) {
  UCSR0A = 1 << U2X0;
  UBRR0 = (F_CPU / 4 / BAUD - 1) / 2;
  UCSR0C = 1 << UCSZ01 | 1 << UCSZ00;
  UCSR0B = 1 << RXCIE0 | 1 << RXEN0 | 1 << TXEN0;
}

/* ---- The clock. ---- */

enum { kClockUs = 200 };
static volatile uint8_t clock_ticks;

ISR(TIMER0_COMPA_vect, ISR_NOBLOCK) { ++clock_ticks; }

static void start_clock(void) {
  TCCR0A = 1 << WGM01;
  TCCR0B = 1 << CS01 | 1 << CS00;
  OCR0A = kClockUs / 4 - 1;
  TIMSK0 = 1 << OCIE0A;
}

/* ---- The belt's quadrature encoder, counted at both edges of A. ---- */

static volatile uint16_t belt_count;

ISR(BELT_VECTOR) {
  static uint8_t last;
  const uint8_t a = PIN_READ(BELT_A);
  if (a != last) belt_count += a == PIN_READ(BELT_B) ? -1 : 1;
  last = a;
}

/* ---- Servo pulses, one after another: four slots of 5 ms, each a pulse and a pause. ---- */

enum { kSlot = 10000, kEdgeDelay = 20 }; /* In half microseconds. */
static volatile uint16_t pulses[PARVIS_BOARD_MAX_JOINTS];

static inline void write_servo(uint8_t servo, uint8_t high) {
#ifdef SERVO_1
  if (servo == 0) PIN_WRITE(SERVO_1, high);
  if (servo == 1) PIN_WRITE(SERVO_2, high);
  if (servo == 2) PIN_WRITE(SERVO_3, high);
#endif
  if (servo == 3) PIN_WRITE(WRIST, high);
}

ISR(TIMER1_COMPA_vect) {
  static uint8_t edge;
  static uint16_t width;
  const uint8_t servo = edge >> 1 & 3;
  const uint8_t rising = !(edge++ & 1);
  if (rising) width = pulses[servo];
  const uint16_t first_part = width > 100 ? width : kSlot / 2;
  OCR1A = (rising ? first_part : kSlot - first_part) - 1;
  if (width == 0) return;
  /* Other interrupts delay this one by up to 7 µs, which would be 0.6°. Waiting takes that out. */
  while (TCNT1 < kEdgeDelay) continue;
  write_servo(servo, rising);
}

static void start_servos(void) {
#ifdef SERVO_1
  PIN_OUTPUT(SERVO_1);
  PIN_OUTPUT(SERVO_2);
  PIN_OUTPUT(SERVO_3);
#endif
  PIN_OUTPUT(WRIST);
  OCR1A = kSlot;
  TCCR1A = 0;
  TCCR1B = 1 << WGM12 | 1 << CS11;
  TIMSK1 = 1 << OCIE1A;
}

/* ---- Steps. ---- */

#ifdef STEP_1
#define TICK_HZ 20000UL

/* The main loop touches these only with interrupts off. */
static parvis_stepper steppers[PARVIS_BOARD_ARMS];
static int16_t rates[PARVIS_BOARD_ARMS];
static uint8_t ticks_left; /* So that the steps end if the main loop does. */

/* Each tick makes the steps that the last one worked out. That work is the pulse's width, and the
 * direction is set most of a tick ahead. The serial line may interrupt it. */
ISR(TIMER2_COMPA_vect, ISR_NOBLOCK) {
  static uint8_t due;
  if (due & 1) PIN_WRITE(STEP_1, 1);
  if (due & 2) PIN_WRITE(STEP_2, 1);
  if (due & 4) PIN_WRITE(STEP_3, 1);
  __asm__ volatile("" ::: "memory");
  uint8_t next = 0;
  if (ticks_left != 0) {
    --ticks_left;
    if (parvis_stepper_tick(&steppers[0], rates[0])) next |= 1;
    if (parvis_stepper_tick(&steppers[1], rates[1])) next |= 2;
    if (parvis_stepper_tick(&steppers[2], rates[2])) next |= 4;
  } else {
    __builtin_avr_delay_cycles(32);
  }
  __asm__ volatile("" ::: "memory");
  if (due & 1) PIN_WRITE(STEP_1, 0);
  if (due & 2) PIN_WRITE(STEP_2, 0);
  if (due & 4) PIN_WRITE(STEP_3, 0);
  due = next;
  if (next & 1) PIN_WRITE(DIRECTION_1, rates[0] > 0);
  if (next & 2) PIN_WRITE(DIRECTION_2, rates[1] > 0);
  if (next & 4) PIN_WRITE(DIRECTION_3, rates[2] > 0);
}

static void enable_steppers(uint8_t on) {
  PIN_WRITE(ENABLE_1, !on);
  PIN_WRITE(ENABLE_2, !on);
  PIN_WRITE(ENABLE_3, !on);
}

static void start_steppers(void) {
  enable_steppers(0);
  PIN_OUTPUT(ENABLE_1), PIN_OUTPUT(STEP_1), PIN_OUTPUT(DIRECTION_1), PIN_PULL_UP(END_SWITCH_1);
  PIN_OUTPUT(ENABLE_2), PIN_OUTPUT(STEP_2), PIN_OUTPUT(DIRECTION_2), PIN_PULL_UP(END_SWITCH_2);
  PIN_OUTPUT(ENABLE_3), PIN_OUTPUT(STEP_3), PIN_OUTPUT(DIRECTION_3), PIN_PULL_UP(END_SWITCH_3);
#ifdef END_SWITCH_3B
  PIN_PULL_UP(END_SWITCH_3B);
#endif
  OCR2A = F_CPU / 8 / TICK_HZ - 1;
  TCCR2A = 1 << WGM21;
  TCCR2B = 1 << CS21;
  TIMSK2 = 1 << OCIE2A;
}

static void sense_steppers(void) {
  for (uint8_t i = 0; i < PARVIS_BOARD_ARMS; ++i) {
    cli();
    board.in.steppers[i] = steppers[i];
    sei();
  }
  uint8_t third = PIN_READ(END_SWITCH_3);
#ifdef END_SWITCH_3B
  third &= PIN_READ(END_SWITCH_3B); /* The pin without a switch stays high. */
#endif
  board.in.levels |= PIN_READ(END_SWITCH_1) | PIN_READ(END_SWITCH_2) << 1 | third << 2;
}

static void actuate_steppers(void) {
  enable_steppers(board.out.enable);
  cli();
  rates[0] = board.out.rates[0];
  rates[1] = board.out.rates[1];
  rates[2] = board.out.rates[2];
  ticks_left = UINT8_MAX;
  sei();
}
#else
#define TICK_HZ 0
static void start_steppers(void) {}
static void sense_steppers(void) { board.in.levels |= PARVIS_BOARD_END_SWITCHES; }
static void actuate_steppers(void) {}
#endif

/* ---- The main loop. ---- */

static void plan(void) {
  board.in.levels =
      (PIN_READ(STOP) ? PARVIS_BOARD_STOP : 0) | (PIN_READ(PART) ? PARVIS_BOARD_PART : 0);
  sense_steppers();
  cli();
  board.in.belt = belt_count;
  sei();

  parvis_board_plan(&board);

  actuate_steppers();
  for (uint8_t i = 0; i < PARVIS_BOARD_MAX_JOINTS; ++i) {
    cli();
    pulses[i] = board.out.pulses[i];
    sei();
  }
  PIN_WRITE(VACUUM, board.out.vacuum);
  PIN_WRITE(LED, board.out.led);
}

static void answer(uint8_t byte) {
  static uint8_t reply[PARVIS_LINK_MAX_BYTES];
  const size_t size = parvis_board_receive(&board, byte, reply);
  for (size_t i = 0; i < size; ++i) {
    while (!(UCSR0A & 1 << UDRE0)) continue;
    UDR0 = reply[i];
  }
}

int main(void) {
  parvis_board_init(&board, TICK_HZ);
  PIN_OUTPUT(VACUUM), PIN_OUTPUT(LED);
  PIN_PULL_UP(STOP), PIN_PULL_UP(PART), PIN_PULL_UP(BELT_A), PIN_PULL_UP(BELT_B);
  START_BELT();
  start_steppers();
  start_servos();
  start_clock();
  start_serial();
  sleep_enable();
  sei();

  uint8_t next_byte = 0;
  uint8_t counted = 0;
  for (;;) {
    if (next_byte != received_end) {
      answer(received[next_byte++]);
    } else {
      sleep_cpu(); /* Until the next interrupt, which is the clock's at the latest. */
    }
    const uint8_t ticks = clock_ticks - counted;
    if (ticks == 0) continue;
    counted += ticks;
    if (parvis_board_advance(&board, ticks * (uint16_t)kClockUs)) plan();
  }
}
