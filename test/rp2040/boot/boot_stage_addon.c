/* The boot stage's portable C as a Node add-on. Its hardware is one JavaScript function, which may throw to cut the power. */
#include <setjmp.h>
#include <stddef.h>
#include <string.h>

#include "nor_boot.h"

/* Node-API is a stable ABI, and declaring the little that is used spares needing Node's headers. */
typedef void *Handle;
int napi_create_function(Handle env, const char *name, size_t length, Handle (*call)(Handle, Handle), void *data, Handle *result);
int napi_get_cb_info(Handle env, Handle info, size_t *argc, Handle *argv, Handle *receiver, void **data);
int napi_get_buffer_info(Handle env, Handle value, void **data, size_t *length);
int napi_get_value_bool(Handle env, Handle value, bool *result);
int napi_create_uint32(Handle env, uint32_t value, Handle *result);
int napi_call_function(Handle env, Handle receiver, Handle function, size_t argc, const Handle *argv, Handle *result);

enum { READ, ERASE, PROGRAM, TRANSFER };

static Handle environment, hardware;
static uint8_t *shared;
static jmp_buf powerCut;

static void call(uint32_t kind, uint32_t first, uint32_t second)
{
	Handle arguments[3], result;
	napi_create_uint32(environment, kind, &arguments[0]);
	napi_create_uint32(environment, first, &arguments[1]);
	napi_create_uint32(environment, second, &arguments[2]);
	if (napi_call_function(environment, hardware, hardware, 3, arguments, &result)) longjmp(powerCut, 1);
}

void norBootRead(uint32_t offset, uint8_t *bytes, uint32_t length)
{
	call(READ, offset, length);
	memcpy(bytes, shared, length);
}

void norBootErase(uint32_t offset, uint32_t length)
{
	call(ERASE, offset, length);
}

void norBootProgram(uint32_t offset, const uint8_t *page)
{
	memcpy(shared, page, NOR_BOOT_PAGE);
	call(PROGRAM, offset, NOR_BOOT_PAGE);
}

void norBootTransfer(const NorBootPins *pins, const uint8_t *send, uint32_t sendLength, uint32_t dummyClocks,
	uint8_t *receive, uint32_t receiveLength)
{
	(void)pins;
	memcpy(shared, send, sendLength);
	call(TRANSFER, sendLength + dummyClocks / 8, receiveLength);
	if (receiveLength) memcpy(receive, shared, receiveLength);
}

/* The emulator's tests cover the pins and the clock. */
void norBootQuadCommand(const NorBootPins *pins, uint8_t command) { (void)pins, (void)command; }
void norBootOpenPins(const NorBootPins *pins) { (void)pins; }
void norBootSpeedUp(void) {}
void norBootPause(void) {}

/* decide(hung, hardware, sharedPage) */
static Handle decide(Handle env, Handle info)
{
	Handle arguments[3], verdict;
	size_t count = 3;
	bool hung;
	napi_get_cb_info(env, info, &count, arguments, NULL, NULL);
	napi_get_value_bool(env, arguments[0], &hung);
	napi_get_buffer_info(env, arguments[2], (void **)&shared, NULL);
	environment = env;
	hardware = arguments[1];
	if (setjmp(powerCut)) return NULL;
	napi_create_uint32(environment, norBootDecide(hung), &verdict);
	return verdict;
}

Handle napi_register_module_v1(Handle env, Handle exports)
{
	napi_create_function(env, NULL, 0, decide, NULL, &exports);
	return exports;
}
