#include "nor_xs.h"
#include "xsHost.h"

void norThrow(xsMachine *the, xsIdentifier kind, const char *code, const char *message)
{
	/* xsResult and xsException serve as variables here, because the garbage collector already knows of both. */
	xsmcSetString(xsResult, (char *)message);
	xsmcNew(xsException, xsGlobal, kind, &xsResult, NULL);
	xsmcSetString(xsResult, (char *)code);
	xsmcSet(xsException, xsID_code, xsResult);
	xsThrow(xsException);
}

bool norIsNumber(xsMachine *the, xsSlot *slot)
{
	xsType type = fxTypeOf(the, slot);
	return type == xsIntegerType || type == xsNumberType;
}

bool norToUnsigned(xsMachine *the, xsSlot *slot, uint32_t max, uint32_t *value)
{
	xsType type = fxTypeOf(the, slot);
	if (type == xsIntegerType) {
		xsIntegerValue integer = fxToInteger(the, slot);
		*value = (uint32_t)integer;
		return integer >= 0 && *value <= max;
	}
	if (type != xsNumberType) return false;
	xsNumberValue number = fxToNumber(the, slot);
	if (!(number >= 0 && number <= max)) return false;
	*value = (uint32_t)number;
	return *value == number;
}

uint64_t norDuration(xsMachine *the, xsSlot *slot)
{
	const uint64_t longest = (uint64_t)1 << 53;
	uint32_t whole;
	if (!slot) return 0;
	if (norToUnsigned(the, slot, UINT32_MAX, &whole)) return whole;
	if (!norIsNumber(the, slot)) norThrow(the, xsID_TypeError, "EINVAL", "a time must be a number");
	xsNumberValue number = fxToNumber(the, slot);
	if (!(number > 0)) return 0;
	return number < (xsNumberValue)longest ? (uint64_t)c_ceil(number) : longest;
}

xsSlot *norArgument(xsMachine *the, int index)
{
	if (index >= xsmcArgc) return NULL;
	xsSlot *slot = &xsArg(index);
	return fxTypeOf(the, slot) == xsUndefinedType ? NULL : slot;
}

uint8_t *norBuffer(xsMachine *the, int index, bool writable, uint32_t *byteLength)
{
	void *bytes;
	xsUnsignedValue count;
	/* The engine's own refusal has no code. */
	xsTry {
		_xsmcGetBuffer(the, &xsArg(index), &bytes, &count, writable);
	}
	xsCatch {
		norThrow(the, xsID_TypeError, "EINVAL",
			writable ? "the buffer must be a writable ArrayBuffer, Uint8Array or DataView"
					 : "the buffer must be an ArrayBuffer, a Uint8Array or a DataView");
	}
	*byteLength = count;
	return bytes;
}

uint8_t *norSlice(xsMachine *the, int index, int lengthIndex, bool writable, uint32_t *length)
{
	uint32_t byteLength, offset;
	uint8_t *bytes = norBuffer(the, index, writable, &byteLength);
	if (lengthIndex >= xsmcArgc || !norToUnsigned(the, &xsArg(index + 1), byteLength, &offset) ||
		!norToUnsigned(the, &xsArg(lengthIndex), byteLength - offset, length))
		norThrow(the, xsID_RangeError, "ERANGE", "offset and length lie outside the buffer");
	return bytes + offset;
}

void norSetCount(xsMachine *the, xsSlot *slot, uint64_t value)
{
	if (value <= INT32_MAX) fxInteger(the, slot, (xsIntegerValue)value);
	else fxNumber(the, slot, (xsNumberValue)value);
}
