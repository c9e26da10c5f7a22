/* The twins of src/base/kernels/bytes.ts. Each converts its numbers before it takes a buffer, which that could move. */
#include "nor_xs.h"
#include "xsHost.h"

/* Only the ESP8266 cannot load a byte from ROM. On the Pico c_read8 is a call, of some 50 cycles. */
#if defined(__ets__) && !ESP32
#define BYTE_AT(pointer) c_read8(pointer)
#else
#define BYTE_AT(pointer) (*(pointer))
#endif

#ifdef __GNUC__
typedef uint32_t __attribute__((may_alias)) Word;
#else
typedef uint32_t Word;
#endif

/* A CRC is linear, so each entry of the table is a sum of the entries for its bits. */
#define TERM(n, bit, entry) ((n) & (bit) ? entry : 0)
#define CRC1(n) \
	(TERM(n, 1, 0x77073096u) ^ TERM(n, 2, 0xee0e612cu) ^ TERM(n, 4, 0x076dc419u) ^ TERM(n, 8, 0x0edb8832u) ^ \
		TERM(n, 16, 0x1db71064u) ^ TERM(n, 32, 0x3b6e20c8u) ^ TERM(n, 64, 0x76dc4190u) ^ TERM(n, 128, 0xedb88320u))
#define CRC4(n) CRC1(n), CRC1(n + 1), CRC1(n + 2), CRC1(n + 3)
#define CRC16(n) CRC4(n), CRC4(n + 4), CRC4(n + 8), CRC4(n + 12)
#define CRC64(n) CRC16(n), CRC16(n + 16), CRC16(n + 32), CRC16(n + 48)

static const uint32_t crcTable[256] ICACHE_RODATA_ATTR = { CRC64(0), CRC64(64), CRC64(128), CRC64(192) };

uint32_t norCrc32(uint32_t crc, const uint8_t *bytes, uint32_t length)
{
	for (const uint8_t *end = bytes + length; bytes != end; bytes++)
		crc = crcTable[(uint8_t)(crc ^ BYTE_AT(bytes))] ^ (crc >> 8);
	return crc;
}

void xs_nor_crc32(xsMachine *the)
{
	uint32_t length, crc = (uint32_t)xsmcToInteger(xsArg(0));
	const uint8_t *bytes = norSlice(the, 1, 3, false, &length);
	xsmcSetInteger(xsResult, (xsIntegerValue)norCrc32(crc, bytes, length));
}

static void setFound(xsMachine *the, uint32_t index, uint32_t length)
{
	xsmcSetInteger(xsResult, index < length ? (xsIntegerValue)index : -1);
}

/* How many leading bytes are equal. A `step` of 0 compares all of `a` with the one word at `b`. */
static uint32_t countEqual(const uint8_t *a, const uint8_t *b, uint32_t step, uint32_t length)
{
	const uint8_t *at = a, *end = a + length;
	bool inWords = step == 0 || ((uintptr_t)a - (uintptr_t)b) % 4 == 0;
	for (; at != end && (!inWords || (uintptr_t)at % 4 != 0); at++, b += step)
		if (BYTE_AT(at) != BYTE_AT(b)) return (uint32_t)(at - a);
	for (const uint8_t *last = at + ((end - at) & ~3); at != last; at += 4, b += 4 * step)
		if (*(const Word *)at != *(const Word *)b) break;
	for (; at != end && BYTE_AT(at) == BYTE_AT(b); b += step) at++;
	return (uint32_t)(at - a);
}

void xs_nor_findDifference(xsMachine *the)
{
	uint32_t length;
	const uint8_t *a = norSlice(the, 0, 4, false, &length);
	const uint8_t *b = norSlice(the, 2, 4, false, &length);
	setFound(the, countEqual(a, b, 1, length), length);
}

uint32_t norCountProgrammed(const uint8_t *stored, const uint8_t *data, uint32_t length)
{
	/* Mostly the two are equal, which is quicker to see. */
	uint32_t index = countEqual(stored, data, 1, length);
	while (index < length && !(BYTE_AT(stored + index) & ~BYTE_AT(data + index))) index++;
	return index;
}

void xs_nor_findUnprogrammed(xsMachine *the)
{
	uint32_t length;
	const uint8_t *stored = norSlice(the, 0, 4, false, &length);
	const uint8_t *data = norSlice(the, 2, 4, false, &length);
	setFound(the, norCountProgrammed(stored, data, length), length);
}

void xs_nor_findOther(xsMachine *the)
{
	uint32_t length, value = (uint32_t)xsmcToInteger(xsArg(0));
	const Word repeated = value * 0x01010101u;
	const uint8_t *bytes = norSlice(the, 1, 3, false, &length);
	setFound(the, value > 0xff ? 0 : countEqual(bytes, (const uint8_t *)&repeated, 0, length), length);
}

void xs_nor_copy(xsMachine *the)
{
	uint32_t length;
	uint8_t *to = norSlice(the, 0, 4, true, &length);
	const uint8_t *from = norSlice(the, 2, 4, false, &length);
	/* Only c_memcpy can read ROM on every platform, and ROM never overlaps the destination. */
	if ((uintptr_t)to - (uintptr_t)from < length || (uintptr_t)from - (uintptr_t)to < length)
		c_memmove(to, from, length);
	else c_memcpy(to, from, length);
}

void xs_nor_fill(xsMachine *the)
{
	uint32_t length;
	uint8_t value = (uint8_t)xsmcToInteger(xsArg(0));
	uint8_t *bytes = norSlice(the, 1, 3, true, &length);
	c_memset(bytes, value, length);
}

void xs_nor_swapPairs(xsMachine *the)
{
	uint32_t length;
	for (uint8_t *pair = norSlice(the, 0, 2, true, &length); length >= 2; length -= 2, pair += 2) {
		uint8_t first = pair[0];
		pair[0] = pair[1];
		pair[1] = first;
	}
}

void xs_nor_toHex(xsMachine *the)
{
	static const char digits[] = "0123456789abcdef";
	uint32_t length;
	norSlice(the, 0, 2, false, &length);
	if (length > INT32_MAX / 4) norThrow(the, xsID_RangeError, "ERANGE", "the text would be too long");
	xsmcSetStringBuffer(xsResult, NULL, (xsIntegerValue)length * 2);
	/* Making the string may have moved the buffer. */
	const uint8_t *bytes = norSlice(the, 0, 2, false, &length);
	char *text = xsmcToString(xsResult);
	for (; length > 0; length--, bytes++) {
		*text++ = digits[BYTE_AT(bytes) >> 4];
		*text++ = digits[BYTE_AT(bytes) & 15];
	}
}
