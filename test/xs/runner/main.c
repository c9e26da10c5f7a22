/* Usage: runner SPECIFIER=FILE... Imports the module "runner", and runs its promises and timers to their end. */
#include <math.h>

#include "mc.xs.h"
#include "runner.h"
#include "xsmc.h"

typedef struct {
	const char *name;
	void *function;
} NativeEntry;

/* Generated from the names of the C functions. */
extern const NativeEntry runnerNatives[];

extern int gxStress;

static xsMachine *machine;
static char **modules;

const char *runnerPathOf(const char *specifier)
{
	size_t length = strlen(specifier);
	for (char **module = modules; *module; module++)
		if (!strncmp(*module, specifier, length) && (*module)[length] == '=') return *module + length + 1;
	return NULL;
}

static void *findNative(xsMachine *the)
{
	const char *name = xsmcToString(xsArg(0));
	for (const NativeEntry *entry = runnerNatives; entry->name; entry++)
		if (!strcmp(entry->name, name)) return entry->function;
	xsReferenceError("no C function is called %s", name);
}

static void hostFunction(xsMachine *the)
{
	xsResult = xsNewHostFunction((xsCallback)findNative(the), 0);
}

static void construct(xsMachine *the)
{
	xsmcGet(xsResult, xsTarget, xsID("prototype"));
	xsmcGet(xsThis, xsFunction, xsID("prototype"));
	xsmcSetNewHostInstance(xsThis, xsThis);
	xsmcGet(xsException, xsGlobal, xsID("Object"));
	xsmcCall(xsResult, xsException, xsID("setPrototypeOf"), &xsThis, &xsResult, NULL);
}

static void hostClass(xsMachine *the)
{
	xsResult = xsNewHostObject((xsDestructor)findNative(the));
	xsResult = xsNewHostConstructor(construct, 0, xsResult);
}

void xs_test_print(xsMachine *the)
{
	fputs(xsmcToString(xsArg(0)), stdout);
}

void xs_test_collect(xsMachine *the)
{
	xsCollectGarbage();
}

void xs_test_stress(xsMachine *the)
{
	gxStress = xsmcTest(xsArg(0));
}

/* A read-only host buffer, like a resource in ROM. */
void xs_test_rom(xsMachine *the)
{
	static const char text[] = "in ROM";
	xsResult = xsNewHostObject(NULL);
	xsmcSetHostBuffer(xsResult, (void *)text, sizeof text - 1);
	xsmcPetrifyHostBuffer(xsResult);
}

double runnerCall(const char *method, const double *numbers, int count, uint8_t *data, uint32_t length, bool fills)
{
	volatile double result = NAN;
	xsBeginHost(machine);
	xsEnableGarbageCollection(0);
	xsmcVars(3);
	xsmcSetNewArray(xsVar(0), 0);
	for (int index = 0; index < count; index++) {
		xsmcSetNumber(xsVar(1), numbers[index]);
		xsmcSetIndex(xsVar(0), index, xsVar(1));
	}
	if (data) {
		xsmcSetArrayBuffer(xsVar(1), fills ? NULL : data, (xsIntegerValue)length);
		xsmcSetIndex(xsVar(0), count, xsVar(1));
	}
	xsmcSetString(xsVar(2), (char *)method);
	xsmcCall(xsResult, xsGlobal, xsID("callBoard"), &xsVar(2), &xsVar(0), NULL);
	result = xsmcToNumber(xsResult);
	if (data && fills) memcpy(data, xsmcToArrayBuffer(xsVar(1)), length);
	xsEnableGarbageCollection(1);
	xsEndHost(machine);
	return result;
}

int main(int count, char **words)
{
	xsCreation creation = {
		.initialChunkSize = 1 << 20,
		.incrementalChunkSize = 1 << 20,
		.initialHeapCount = 1 << 16,
		.incrementalHeapCount = 1 << 16,
		.stackCount = 1 << 14,
		.initialKeyCount = 1 << 13,
		.incrementalKeyCount = 1 << 10,
		.nameModulo = 1993,
		.symbolModulo = 127,
		.parserBufferSize = 1 << 20,
		.parserTableModulo = 1993,
	};
	(void)count;
	modules = words + 1;
	machine = xsCreateMachine(&creation, "runner", NULL);
	xsBeginHost(machine);
	xsmcVars(1);
	xsVar(0) = xsNewHostFunction(hostFunction, 1);
	xsmcSet(xsGlobal, xsID("hostFunction"), xsVar(0));
	xsVar(0) = xsNewHostFunction(hostClass, 1);
	xsmcSet(xsGlobal, xsID("Native"), xsVar(0));
	xsmcSetString(xsVar(0), "import('runner').catch((error) => hostFunction('xs_test_print')(`${error}`))");
	xsmcCall_noResult(xsGlobal, xsID("eval"), &xsVar(0), NULL);
	do {
		runnerRunJobs(the);
		xsmcCall(xsVar(0), xsGlobal, xsID("runTimer"), NULL);
	} while (xsmcTest(xsVar(0)));
	xsEndHost(machine);
	xsDeleteMachine(machine);
	return 0;
}
