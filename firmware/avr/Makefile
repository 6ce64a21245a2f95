# 'make' builds firmware.hex, and 'make flash PORT=/dev/ttyACM0' loads it.
# They need Debian's gcc-avr, avr-libc and avrdude.

# MCU and PROGRAMMER, from the head of the board's file.
$(foreach setting,$(shell sed -n 's/.*make: \(.*\) \*\/$$/\1/p' board.c),$(eval $(setting)))

PORT ?= /dev/ttyACM0
# Of the link. A Nano with the old bootloader needs UPLOAD_BAUD=57600.
BAUD ?= 1000000
UPLOAD_BAUD ?= 115200

# The Arduino IDE's options, so that both builds run alike.
CFLAGS = -mmcu=$(MCU) -DF_CPU=16000000L -DBAUD=$(BAUD)UL -std=gnu11 -Os -flto -Wall -Wextra

firmware.hex: firmware.elf
	avr-objcopy -O ihex -R .eeprom $< $@
	avr-size $<

firmware.elf: $(wildcard *.c *.h) Makefile
	avr-gcc $(CFLAGS) $(EXTRA_CFLAGS) -o $@ $(filter %.c,$^) -lm

flash: firmware.hex
	avrdude -p $(MCU) -c $(PROGRAMMER) -P $(PORT) -b $(UPLOAD_BAUD) -D -U flash:w:$<:i

.PHONY: flash
