// Parvis's firmware. Choose your board and port under Tools, and press Upload.
//
// This file is empty on purpose: the pins are in board.c, and main() is in avr_board.h. All else,
// such as steps a turn and speeds, comes from the cell file when Parvis connects.
