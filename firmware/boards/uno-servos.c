/* An Arduino Uno or Nano with three hobby servos.
 * make: MCU=atmega328p PROGRAMMER=arduino */

#define SERVO_1 B, 1 /* 9 */
#define SERVO_2 B, 2 /* 10 */
#define SERVO_3 B, 3 /* 11 */
#define WRIST D, 6   /* 6 */
#define LED B, 5     /* 13 */
#define STOP C, 0    /* A0 */
#define BELT_A C, 2  /* A2 */
#define VACUUM C, 3  /* A3 */
#define BELT_B C, 4  /* A4 */
#define PART C, 5    /* A5 */

#define SERIAL_VECTOR USART_RX_vect
#define BELT_VECTOR PCINT1_vect
#define START_BELT() (PCMSK1 = 1 << PCINT10, PCICR = 1 << PCIE1)

#include "avr_board.h"
