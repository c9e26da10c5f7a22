/* Preparing and running one operation: the twin of src/bus/operation.ts and src/bus/controller-bus.ts. */
#include "nor_bus.h"
#include "xsHost.h"

#define NO_LIMIT 0x7ffffffeu

static _Noreturn void throwMalformed(xsMachine *the, const char *name)
{
	char message[48];
	c_snprintf(message, sizeof message, "the operation's %s is not valid", name);
	norThrow(the, xsID_RangeError, "EMALFORMED", message);
}

/* Puts a property of the first argument into xsResult. Returns whether it is defined. */
static bool getField(xsMachine *the, xsIdentifier id)
{
	xsmcGet(xsResult, xsArg(0), id);
	return xsmcTypeOf(xsResult) != xsUndefinedType;
}

static uint32_t numberField(xsMachine *the, xsIdentifier id, const char *name, uint32_t max, uint32_t fallback)
{
	uint32_t value = fallback;
	if (getField(the, id) && !norToUnsigned(the, &xsResult, max, &value)) throwMalformed(the, name);
	return value;
}

static const char *textField(xsMachine *the, xsIdentifier id, const char *name, const char *fallback)
{
	if (!getField(the, id)) return fallback;
	if (xsmcTypeOf(xsResult) != xsStringType) throwMalformed(the, name);
	return xsmcToString(xsResult);
}

/* An operation as it was asked for. */
typedef struct {
	NorOperation operation;
	char protocol[9];
} Request;

static bool isProtocol(const char *text)
{
	for (int phase = 0; phase < 3; phase++, text += 3) {
		if (text[0] != '1' && text[0] != '2' && text[0] != '4' && text[0] != '8') return false;
		if ((text[1] != 'S' && text[1] != 'D') || text[2] != (phase < 2 ? '-' : 0)) return false;
	}
	return true;
}

static void readRequest(xsMachine *the, Request *request)
{
	NorOperation *operation = &request->operation;
	*request = (Request){ 0 };
	if (!norArgument(the, 0) || !xsmcTest(xsArg(0))) norThrow(the, xsID_TypeError, "EINVAL", "the operation must be of type object");
	operation->commandBytes = (uint8_t)numberField(the, xsID_commandBytes, "commandBytes", 2, 1);
	if (operation->commandBytes == 0) throwMalformed(the, "commandBytes");
	uint32_t command = numberField(the, xsID_command, "command", operation->commandBytes == 1 ? 0xff : 0xffff, NO_LIMIT);
	if (command == NO_LIMIT) throwMalformed(the, "command");
	operation->command = (uint16_t)command;

	const char *protocol = textField(the, xsID_protocol, "protocol", "1S-1S-1S");
	if (!isProtocol(protocol)) throwMalformed(the, "protocol");
	c_memcpy(request->protocol, protocol, sizeof request->protocol);

	operation->addressBytes = (uint8_t)numberField(the, xsID_addressBytes, "addressBytes", 4, 0);
	operation->modeClocks = (uint8_t)numberField(the, xsID_modeClocks, "modeClocks", 8, 0);
	operation->modeBits = (uint8_t)numberField(the, xsID_modeBits, "modeBits", 0xff, 0xff);
	operation->dummyClocks = (uint8_t)numberField(the, xsID_dummyClocks, "dummyClocks", 64, 0);

	const char *direction = textField(the, xsID_direction, "direction", NULL);
	if (!direction) operation->direction = NOR_NO_DATA;
	else if (!c_strcmp(direction, "in")) operation->direction = NOR_DATA_IN;
	else if (!c_strcmp(direction, "out")) operation->direction = NOR_DATA_OUT;
	else throwMalformed(the, "direction");
	operation->maxHz = numberField(the, xsID_maxHz, "maxHz", INT32_MAX, 0);
}

/* Reads the first argument, and returns whether the bus can run it. */
static bool tryPrepare(xsMachine *the, const NorBus *bus, Request *request)
{
	NorOperation *operation = &request->operation;
	const char *protocol = request->protocol;
	readRequest(the, request);
	norCheckOpen(the, bus);
	if (protocol[1] == 'D' || protocol[4] == 'D' || protocol[7] == 'D') return false;

	/* A phase that is absent needs no lines, so it takes those of the phase before. */
	bool addressed = operation->addressBytes || operation->modeClocks || operation->dummyClocks;
	operation->commandLines = (uint8_t)(protocol[0] - '0');
	operation->addressLines = addressed ? (uint8_t)(protocol[3] - '0') : operation->commandLines;
	operation->dataLines = operation->direction ? (uint8_t)(protocol[6] - '0') : operation->addressLines;
	if (operation->commandLines > bus->lines || operation->addressLines > bus->lines || operation->dataLines > bus->lines)
		return false;
	if (!norTransportPrepare(bus->transport, operation)) return false;
	if (operation->maxLength > NO_LIMIT) operation->maxLength = NO_LIMIT;
	return true;
}

void xs_nor_bus_supports(xsMachine *the)
{
	Request request;
	bool supported = tryPrepare(the, norBusOf(the, &xsThis), &request);
	xsmcSetBoolean(xsResult, supported);
}

void xs_nor_bus_prepare(xsMachine *the)
{
	NorBus *bus = norBusOf(the, &xsThis);
	Request request;
	if (!tryPrepare(the, bus, &request)) {
		char message[56];
		c_snprintf(message, sizeof message, "this bus cannot run command %02xh as %s", request.operation.command,
			request.protocol);
		norThrow(the, xsID_Error, "ENOTSUP", message);
	}
	xsResult = xsReference(bus->operationPrototype);
	xsmcSetNewHostInstance(xsResult, xsResult);
	NorPreparedOperation *record = norAttach(the, &xsResult, bus, NOR_OPERATION, sizeof *record);
	record->operation = request.operation;
}

void norThrowRange(xsMachine *the, const char *name, uint32_t max)
{
	char message[80];
	c_snprintf(message, sizeof message, "the %s must be a whole number from 0 to %lu", name, (unsigned long)max);
	norThrow(the, xsID_RangeError, "ERANGE", message);
}

/* Of a run()'s numbers, all but the address, which comes first, default to 0. */
static uint32_t numberArgument(xsMachine *the, int index, const char *name, uint32_t max)
{
	uint32_t value;
	if (index < xsmcArgc && norToUnsigned(the, &xsArg(index), max, &value)) return value;
	xsSlot *slot = norArgument(the, index);
	if (!slot && index > 0) return 0;
	if (slot && norIsNumber(the, slot)) norThrowRange(the, name, max);
	char message[48];
	c_snprintf(message, sizeof message, "the %s must be a number", name);
	norThrow(the, xsID_TypeError, "EINVAL", message);
}

uint32_t norAddressArgument(xsMachine *the, const NorOperation *operation)
{
	return operation->addressBytes ? numberArgument(the, 0, "address", norLastAddress(operation)) : 0;
}

uint8_t *norDataArguments(xsMachine *the, const NorOperation *operation, uint32_t *length)
{
	uint32_t byteLength;
	uint8_t *bytes = norBuffer(the, 1, operation->direction == NOR_DATA_IN, &byteLength);
	uint32_t offset = numberArgument(the, 2, "buffer offset", byteLength);
	*length = numberArgument(the, 3, "length", byteLength - offset);
	return bytes + offset;
}

void xs_nor_operation_run(xsMachine *the)
{
	NorPreparedOperation *record = norRecordOf(the, &xsThis, NOR_OPERATION);
	const NorOperation *operation = &record->operation;
	norCheckOpen(the, record->prepared.bus);
	uint32_t length = 0, address = norAddressArgument(the, operation);
	uint8_t *data = operation->direction ? norDataArguments(the, operation, &length) : NULL;
	if (length > operation->maxLength) length = operation->maxLength;
	norRun(the, record->prepared.bus, operation, address, data, length);
	xsmcSetInteger(xsResult, (xsIntegerValue)length);
}

void xs_nor_operation_reads(xsMachine *the)
{
	const NorPreparedOperation *record = norRecordOf(the, &xsThis, NOR_OPERATION);
	xsmcSetBoolean(xsResult, record->operation.direction == NOR_DATA_IN);
}

void xs_nor_operation_maxLength(xsMachine *the)
{
	const NorPreparedOperation *record = norRecordOf(the, &xsThis, NOR_OPERATION);
	xsmcSetInteger(xsResult, (xsIntegerValue)record->operation.maxLength);
}
