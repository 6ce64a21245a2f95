/* An Arduino Uno with a CNC shield: steppers on X, Y and Z.
 * make: MCU=atmega328p PROGRAMMER=arduino */

#define STEP_1 D, 2        /* 2 */
#define STEP_2 D, 3        /* 3 */
#define STEP_3 D, 4        /* 4 */
#define DIRECTION_1 D, 5   /* 5 */
#define DIRECTION_2 D, 6   /* 6 */
#define DIRECTION_3 D, 7   /* 7 */
#define ENABLE_1 B, 0      /* 8, for all three */
#define ENABLE_2 B, 0      /* 8 */
#define ENABLE_3 B, 0      /* 8 */
#define END_SWITCH_1 B, 1  /* 9 */
#define END_SWITCH_2 B, 2  /* 10 */
#define END_SWITCH_3 B, 3  /* 11, the shield's Z switch */
#define END_SWITCH_3B B, 4 /* 12, where grbl 0.9 and later have it */
#define LED B, 5           /* 13 */
#define STOP C, 0          /* A0, Abort */
#define WRIST C, 1         /* A1, Hold */
#define BELT_A C, 2        /* A2, Resume */
#define VACUUM C, 3        /* A3, CoolEn */
#define BELT_B C, 4        /* A4, SDA */
#define PART C, 5          /* A5, SCL */

#define SERIAL_VECTOR USART_RX_vect
#define BELT_VECTOR PCINT1_vect
#define START_BELT() (PCMSK1 = 1 << PCINT10, PCICR = 1 << PCIE1)

#include "avr_board.h"
