/* An Arduino Mega 2560 with RAMPS 1.4, as in the Delta X 1: steppers on X, Y and Z.
 * make: MCU=atmega2560 PROGRAMMER=wiring */

#define STEP_1 F, 0       /* 54 */
#define STEP_2 F, 6       /* 60 */
#define STEP_3 L, 3       /* 46 */
#define DIRECTION_1 F, 1  /* 55 */
#define DIRECTION_2 F, 7  /* 61 */
#define DIRECTION_3 L, 1  /* 48 */
#define ENABLE_1 D, 7     /* 38 */
#define ENABLE_2 F, 2     /* 56 */
#define ENABLE_3 K, 0     /* 62 */
#define END_SWITCH_1 E, 5 /* 3, X- */
#define END_SWITCH_2 J, 1 /* 14, Y- */
#define END_SWITCH_3 D, 3 /* 18, Z- */
#define STOP E, 4         /* 2, X+ */
#define PART J, 0         /* 15, Y+ */
#define VACUUM B, 4       /* 10 */
#define WRIST B, 5        /* 11 */
#define LED B, 7          /* 13 */
#define BELT_A D, 1       /* 20 */
#define BELT_B D, 0       /* 21 */

#define SERIAL_VECTOR USART0_RX_vect
#define BELT_VECTOR INT1_vect
#define START_BELT() (EICRA = 1 << ISC10, EIMSK = 1 << INT1)

#include "avr_board.h"
