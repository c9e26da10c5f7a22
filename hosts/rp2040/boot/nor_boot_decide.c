/*
 * Decides which firmware runs, and copies it into place.
 *
 * Progress is kept as marks: pages of the record's sector, each set once what it says is true. A mark that a power cut
 * tore may read as set at one boot and as clear at the next, so either reading must be safe.
 */
#include <stddef.h>

#include "nor_boot.h"

enum {
	MARK_ARMED = 1, /* by the firmware: the record is whole */
	MARK_COPYING, /* the old firmware may be gone */
	MARK_COPIED, /* the new one is whole */
	MARK_CONFIRMED, /* by the firmware */
	MARK_SEALED, /* by the firmware: MARK_CONFIRMED is not torn */
	MARK_ABANDONED, /* the new firmware is not to run again */
	MARK_RESTORING, /* the new firmware may be gone */
	MARK_RESTORED, /* the old one is whole */
	MARK_HUNG, /* the watchdog ended a trial boot */
	MARK_TRIAL, /* and those after it, one for each trial boot */
	MARK_END = NOR_BOOT_SECTOR / NOR_BOOT_PAGE,
};

#define COPY_ATTEMPTS 3

typedef struct {
	NorBootRecord record;
	uint32_t sector;
	uint32_t marks; /* a bit for each, read once so that a torn mark cannot change a decision half-way */
	bool chipOpen;
} Boot;

static bool readMark(uint32_t sector, unsigned mark)
{
	uint32_t word;
	norBootRead(sector + mark * NOR_BOOT_PAGE, (uint8_t *)&word, sizeof word);
	return word != UINT32_MAX;
}

static bool isSet(const Boot *boot, unsigned mark)
{
	return (boot->marks >> mark) & 1;
}

/* Zeroes a mark's first `count` bytes, even if they read as zeros: they may be torn. */
static bool setBytes(Boot *boot, unsigned mark, unsigned count)
{
	uint8_t page[NOR_BOOT_PAGE];
	for (unsigned index = 0; index < sizeof page; index++) page[index] = index < count ? 0 : 0xff;
	norBootProgram(boot->sector + mark * NOR_BOOT_PAGE, page);
	if (readMark(boot->sector, mark)) boot->marks |= 1u << mark;
	return isSet(boot, mark);
}

static bool set(Boot *boot, unsigned mark)
{
	return setBytes(boot, mark, NOR_BOOT_PAGE);
}

/*
 * How many bytes of a mark are set. MARK_COPYING and MARK_RESTORING get one more before each erase of the firmware, and
 * one more after it. So an odd count means that a power cut may have interrupted the last erase.
 */
static unsigned tallyOf(const Boot *boot, unsigned mark)
{
	uint8_t page[NOR_BOOT_PAGE];
	unsigned count = sizeof page;
	norBootRead(boot->sector + mark * NOR_BOOT_PAGE, page, sizeof page);
	while (count > 0 && page[count - 1] == 0xff) count--;
	return count;
}

static void readOwnFlash(const NorBootRecord *record, uint32_t offset, uint8_t *bytes, uint32_t length)
{
	(void)record;
	norBootRead(offset, bytes, length);
}

/* A record counts once it has any mark. */
static bool load(Boot *boot, uint32_t sector)
{
	const NorBootRecord *record = &boot->record;
	boot->sector = sector;
	boot->marks = 0;
	boot->chipOpen = false;
	norBootRead(sector, (uint8_t *)&boot->record, sizeof *record);
	if (record->magic != NOR_BOOT_RECORD_MAGIC || record->format != NOR_BOOT_FORMAT) return false;
	for (unsigned mark = MARK_ARMED; mark < MARK_END; mark++) boot->marks |= (uint32_t)readMark(sector, mark) << mark;
	return boot->marks && norBootHasDigest(readOwnFlash, record, sector, offsetof(NorBootRecord, sha256), record->sha256);
}

static bool isInstalled(const NorBootCopy *copy)
{
	norBootSpeedUp();
	return norBootHasDigest(readOwnFlash, NULL, NOR_BOOT_FIRMWARE, copy->length, copy->sha256);
}

static bool isOnChip(Boot *boot, const NorBootCopy *copy)
{
	norBootSpeedUp();
	/* A second try, so that one noisy read does not lose an update or a backup. */
	for (unsigned attempt = 0; attempt < 2; attempt++) {
		if (!boot->chipOpen) norBootOpenChip(&boot->record);
		boot->chipOpen = norBootHasDigest(norBootReadChip, &boot->record, copy->address, copy->length, copy->sha256);
		if (boot->chipOpen) break;
	}
	return boot->chipOpen;
}

static void programFirmware(const Boot *boot, NorBootReader *read, uint32_t address, uint32_t length)
{
	uint8_t page[NOR_BOOT_PAGE];
	for (uint32_t done = 0; done < length; done += NOR_BOOT_PAGE) {
		uint32_t count = length - done < NOR_BOOT_PAGE ? length - done : NOR_BOOT_PAGE;
		read(&boot->record, address + done, page, count);
		for (; count < NOR_BOOT_PAGE; count++) page[count] = 0xff;
		norBootProgram(NOR_BOOT_FIRMWARE + done, page);
	}
}

/* Makes `copy` the firmware, between the marks `begun` and `whole`. It erases nothing for a copy that is not intact. */
static bool install(Boot *boot, const NorBootCopy *copy, unsigned begun, unsigned whole)
{
	/*
	 * If `whole` is torn, erasing again could leave half a firmware under a mark that later reads as set. So what is
	 * already in place is only programmed over itself, which firms up a last page that was torn. That would not mend
	 * what a torn erase has weakened, however right it reads.
	 */
	bool done = isSet(boot, begun) && tallyOf(boot, begun) % 2 == 0 && isInstalled(copy);
	if (done) programFirmware(boot, readOwnFlash, NOR_BOOT_FIRMWARE, copy->length);
	for (unsigned attempt = 0; !done; attempt++) {
		unsigned tally = tallyOf(boot, begun) | 1;
		if (attempt == COPY_ATTEMPTS || !isOnChip(boot, copy) || !setBytes(boot, begun, tally)) return false;
		norBootErase(NOR_BOOT_FIRMWARE, (copy->length + NOR_BOOT_SECTOR - 1) & ~(NOR_BOOT_SECTOR - 1));
		setBytes(boot, begun, tally + 1);
		programFirmware(boot, norBootReadChip, copy->address, copy->length);
		done = isInstalled(copy);
	}
	set(boot, whole);
	return true;
}

static bool installUpdate(Boot *boot)
{
	if (isSet(boot, MARK_ABANDONED)) return false;
	/* The old firmware is not erased unless its backup on the chip is intact. */
	if (!isSet(boot, MARK_COPYING) && !isOnChip(boot, &boot->record.backup)) return false;
	return install(boot, &boot->record.update, MARK_COPYING, MARK_COPIED);
}

static bool startTrial(Boot *boot, bool hung)
{
	unsigned mark = MARK_TRIAL;
	while (boot->marks >> mark) mark++;
	if (hung && mark > MARK_TRIAL && !isSet(boot, MARK_HUNG)) set(boot, MARK_HUNG);
	if (isSet(boot, MARK_ABANDONED) || mark == MARK_END || mark - MARK_TRIAL >= boot->record.trialBoots) return false;
	return set(boot, mark);
}

static NorBootVerdict follow(Boot *boot, bool hung)
{
	const NorBootRecord *record = &boot->record;
	bool restoring = isSet(boot, MARK_RESTORING);
	if (isSet(boot, MARK_RESTORED)) return NOR_BOOT_RUN;
	if (isSet(boot, MARK_CONFIRMED) && !restoring) return NOR_BOOT_RUN;
	if (isSet(boot, MARK_SEALED) && isInstalled(&record->update)) return NOR_BOOT_RUN;

	bool updated = !restoring && (isSet(boot, MARK_COPIED) || boot->marks >> MARK_TRIAL || installUpdate(boot));
	if (updated && startTrial(boot, hung)) return NOR_BOOT_TRIAL;

	bool touched = updated || restoring || isSet(boot, MARK_COPYING);
	if (touched && install(boot, &record->backup, MARK_RESTORING, MARK_RESTORED)) return NOR_BOOT_RUN;
	/* The backup is unreadable, so the new firmware runs: it is at least whole. The next boot tries the backup again. */
	if (updated && !isSet(boot, MARK_RESTORING)) return NOR_BOOT_TRIAL;
	if (touched && !isInstalled(&record->backup)) return NOR_BOOT_WAIT;
	if (!isSet(boot, MARK_ABANDONED)) set(boot, MARK_ABANDONED);
	return NOR_BOOT_RUN;
}

NorBootVerdict norBootDecide(bool hung)
{
	Boot first, second;
	bool hasFirst = load(&first, NOR_BOOT_RECORDS);
	bool hasSecond = load(&second, NOR_BOOT_RECORDS + NOR_BOOT_SECTOR);
	if (hasSecond && (!hasFirst || second.record.sequence > first.record.sequence)) return follow(&second, hung);
	return hasFirst ? follow(&first, hung) : NOR_BOOT_RUN;
}
