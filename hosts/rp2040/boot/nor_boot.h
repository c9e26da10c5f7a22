/*
 * The boot stage runs before the firmware, and no update rewrites it. It calls nothing outside itself, not even the
 * compiler's helpers, because the firmware that holds those may be half copied. It touches the RP2040's own flash,
 * its watchdog and the chip's pins.
 *
 * Its orders are a record that ../installer leaves in that flash; docs/update-formats.md has the layout. Read
 * nor_boot_decide.c first.
 */
#ifndef NOR_BOOT_H
#define NOR_BOOT_H

#include <stdbool.h>
#include <stdint.h>

/* These would turn loops and switches into calls. nor_boot.ld fails the link if any such call remains. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-tree-loop-distribute-patterns", "no-jump-tables")
#endif

/* Offsets and lengths in the RP2040's own flash. */
#define NOR_BOOT_PAGE 256u
#define NOR_BOOT_SECTOR 4096u
#define NOR_BOOT_RECORDS 0x2000u
#define NOR_BOOT_FIRMWARE 0x4000u

#define NOR_BOOT_STAGE_MAGIC 0x42524f4eu /* "NORB" */
#define NOR_BOOT_RECORD_MAGIC 0x52524f4eu /* "NORR" */
#define NOR_BOOT_FORMAT 1u

/* During a trial, this watchdog scratch register holds NOR_BOOT_STAGE_MAGIC. */
#define NOR_BOOT_TRIAL_SCRATCH 3
/* The longest timeout, about 8 seconds. */
#define NOR_BOOT_WATCHDOG_LOAD 0xffffffu

#define NOR_BOOT_NO_PIN 0xffu

/* A whole firmware on the external chip. */
typedef struct {
	uint32_t address;
	uint32_t length;
	uint8_t sha256[32];
} NorBootCopy;

typedef struct {
	uint8_t clock;
	uint8_t select;
	uint8_t data[4]; /* IO2 and IO3 may be NOR_BOOT_NO_PIN */
} NorBootPins;

/* The first page of a record's sector. */
typedef struct {
	uint32_t magic;
	uint32_t format;
	uint32_t sequence;
	uint8_t trialBoots;
	uint8_t readCommand;
	uint8_t addressBytes;
	uint8_t dummyClocks;
	NorBootPins pins;
	uint8_t reserved[2];
	NorBootCopy update;
	NorBootCopy backup;
	uint8_t setup[120]; /* commands to send first, each led by its length; 0 ends them */
	uint8_t sha256[32]; /* of all that comes before */
} NorBootRecord;

_Static_assert(sizeof(NorBootRecord) == NOR_BOOT_PAGE, "a record fills one page");

typedef enum {
	NOR_BOOT_RUN,
	NOR_BOOT_TRIAL, /* run, under the watchdog */
	NOR_BOOT_WAIT, /* the firmware is not whole and the chip has no good copy to offer; try again later */
} NorBootVerdict;

/* nor_boot_decide.c: does whatever copying the newest record calls for. `hung`: the watchdog ended the last boot. */
NorBootVerdict norBootDecide(bool hung);

/* nor_boot_chip.c */
void norBootOpenChip(const NorBootRecord *record);
void norBootReadChip(const NorBootRecord *record, uint32_t address, uint8_t *bytes, uint32_t length);

/* nor_boot_sha256.c: whether `length` bytes, fetched at most a page at a time, have this digest. */
typedef void NorBootReader(const NorBootRecord *record, uint32_t address, uint8_t *bytes, uint32_t length);
bool norBootHasDigest(NorBootReader *read, const NorBootRecord *record, uint32_t address, uint32_t length,
	const uint8_t *sha256);

/* The hardware, in nor_boot_rp2040.c and nor_boot_pins.c. Tests on the desktop supply their own. */
void norBootRead(uint32_t offset, uint8_t *bytes, uint32_t length);
void norBootErase(uint32_t offset, uint32_t length);
void norBootProgram(uint32_t offset, const uint8_t *page);
/* Raises the processor's clock for long work. */
void norBootSpeedUp(void);
/* Waits a millisecond or, on a slow processor, several. */
void norBootPause(void);
void norBootOpenPins(const NorBootPins *pins);
/* One chip select on one line. */
void norBootTransfer(const NorBootPins *pins, const uint8_t *send, uint32_t sendLength, uint32_t dummyClocks,
	uint8_t *receive, uint32_t receiveLength);
/* One chip select that holds a lone command on four lines. */
void norBootQuadCommand(const NorBootPins *pins, uint8_t command);

#endif
