/* The firmware's side of the boot stage: its own flash, the watchdog and restarting. */
#include "nor_trial.h"
#include "nor_xs.h"
#include "xsHost.h"

#include "hardware/flash.h"
#include "hardware/sync.h"
#include "hardware/watchdog.h"

#include "nor_boot.h"

extern const uint8_t __start_unused_space[];

static uint32_t firmwareEnd(void)
{
	return (uintptr_t)__start_unused_space - XIP_BASE;
}

static uint32_t offsetArgument(xsMachine *the, int index, uint32_t first, uint32_t last, uint32_t alignment)
{
	uint32_t offset;
	if (!norToUnsigned(the, &xsArg(index), last, &offset) || offset < first || offset % alignment)
		norThrow(the, xsID_RangeError, "ERANGE", "the installer may not touch that part of the flash");
	return offset;
}

/* Scripts can change the two records and nothing else. */
static uint32_t recordArgument(xsMachine *the, int index, uint32_t length)
{
	return offsetArgument(the, index, NOR_BOOT_RECORDS, NOR_BOOT_FIRMWARE - length, length);
}

static bool isOnTrial(void)
{
	return watchdog_hw->scratch[NOR_BOOT_TRIAL_SCRATCH] == NOR_BOOT_STAGE_MAGIC;
}

void xs_nor_boot_read(xsMachine *the)
{
	uint32_t length;
	uint8_t *bytes = norBuffer(the, 0, true, &length);
	uint32_t offset = offsetArgument(the, 1, 0, firmwareEnd() - length, 1);
	c_memcpy(bytes, (const void *)(XIP_BASE + offset), length);
}

void xs_nor_boot_program(xsMachine *the)
{
	uint32_t length, offset = recordArgument(the, 1, NOR_BOOT_PAGE);
	/* Only RAM can be read while the flash is being programmed, and a writable buffer is sure to be in RAM. */
	const uint8_t *page = norBuffer(the, 0, true, &length);
	if (length != NOR_BOOT_PAGE) norThrow(the, xsID_RangeError, "ERANGE", "the installer programs whole pages");
	uint32_t interrupts = save_and_disable_interrupts();
	flash_range_program(offset, page, length);
	restore_interrupts(interrupts);
}

void xs_nor_boot_eraseSector(xsMachine *the)
{
	uint32_t offset = recordArgument(the, 0, NOR_BOOT_SECTOR);
	uint32_t interrupts = save_and_disable_interrupts();
	flash_range_erase(offset, NOR_BOOT_SECTOR);
	restore_interrupts(interrupts);
}

void xs_nor_boot_firmwareEnd(xsMachine *the)
{
	norSetCount(the, &xsResult, firmwareEnd());
}

void xs_nor_boot_roomEnd(xsMachine *the)
{
	uint32_t offset = kModulesEnd - XIP_BASE, size;
	modGetPartition(kPartitionStorage, &offset, &size);
	/* The SDK drops its own file partition if the firmware comes within a sector of it. */
	norSetCount(the, &xsResult, offset - NOR_BOOT_SECTOR);
}

void xs_nor_boot_endTrial(xsMachine *the)
{
	(void)the;
	if (!isOnTrial()) return;
	watchdog_hw->scratch[NOR_BOOT_TRIAL_SCRATCH] = 0;
	watchdog_disable();
}

/* After the trial the application may use the watchdog itself, and work on the flash must then leave it alone. */
void norFeedWatchdog(void)
{
	if (isOnTrial()) watchdog_hw->load = NOR_BOOT_WATCHDOG_LOAD;
	else norOnProgress = NULL;
}

bool norTendTrial(void)
{
	norFeedWatchdog();
	return isOnTrial();
}

void xs_nor_restart(xsMachine *the)
{
	(void)the;
	watchdog_reboot(0, 0, 0);
	for (;;) tight_loop_contents();
}
