/* Reads the external chip, in whatever state a reset left it. No failure is reported: it shows as a wrong digest. */
#include "nor_boot.h"

/* In milliseconds. A chip that is busy in 4-4-4 looks absent, so even silence gets as long as a block erase takes. */
#define SILENT_LIMIT 3000u
#define BUSY_LIMIT 600000u
#define POLL_INTERVAL 25u

static void command(const NorBootPins *pins, uint8_t opcode)
{
	norBootTransfer(pins, &opcode, 1, 0, 0, 0);
}

/* Leaves continuous read, deep power-down and 4-4-4. A chip in none of them ignores all this. */
static void rouse(const NorBootPins *pins)
{
	/* An address and mode bits of all ones, for each width in turn. A longer run would fight the chip's data. */
	static const uint8_t ones = 0xff, clocks[] = { 8, 10, 16, 20 };
	for (unsigned index = 0; index < sizeof clocks; index++) norBootTransfer(pins, &ones, 1, clocks[index] - 8u, 0, 0);
	if (pins->data[2] != NOR_BOOT_NO_PIN) {
		norBootQuadCommand(pins, 0xab);
		norBootPause();
		norBootQuadCommand(pins, 0xff);
		norBootQuadCommand(pins, 0xf5);
	}
	command(pins, 0xab);
	norBootPause();
}

static bool awaitReady(const NorBootPins *pins)
{
	static const uint8_t readStatus = 0x05;
	for (uint32_t waited = 0; waited < BUSY_LIMIT; waited += POLL_INTERVAL) {
		uint8_t status;
		norBootTransfer(pins, &readStatus, 1, 0, &status, 1);
		if (!(status & 1)) return true;
		if (status == 0xff && waited >= SILENT_LIMIT) break;
		for (unsigned ms = 0; ms < POLL_INTERVAL; ms++) norBootPause();
		if (status == 0xff) rouse(pins);
	}
	return false;
}

void norBootOpenChip(const NorBootRecord *record)
{
	const NorBootPins *pins = &record->pins;
	norBootOpenPins(pins);
	rouse(pins);
	if (awaitReady(pins)) {
		/* A suspended erase is finished first, with either vendor's command, because a reset would tear it. */
		command(pins, 0x7a);
		command(pins, 0x30);
		norBootPause();
		awaitReady(pins);
		command(pins, 0x66);
		command(pins, 0x99);
		norBootPause();
		awaitReady(pins);
	}
	const uint8_t *end = record->setup + sizeof record->setup;
	for (const uint8_t *at = record->setup; at < end && *at && *at < end - at; at += 1 + *at)
		norBootTransfer(pins, at + 1, *at, 0, 0, 0);
}

void norBootReadChip(const NorBootRecord *record, uint32_t address, uint8_t *bytes, uint32_t length)
{
	uint32_t addressBytes = record->addressBytes == 4 ? 4 : 3;
	while (length > 0) {
		/* A read may stop at the end of a die, so none crosses a page. */
		uint32_t count = NOR_BOOT_PAGE - address % NOR_BOOT_PAGE;
		uint8_t send[5];
		if (count > length) count = length;
		send[0] = record->readCommand;
		for (uint32_t index = 0; index < addressBytes; index++) send[addressBytes - index] = (uint8_t)(address >> 8 * index);
		norBootTransfer(&record->pins, send, 1 + addressBytes, record->dummyClocks, bytes, count);
		address += count;
		bytes += count;
		length -= count;
	}
}
