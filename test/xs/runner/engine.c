/* The parts of the runner that need the engine's internals. */
#include "xsAll.h"
#include "xsScript.h"

#include "runner.h"

extern int gxStress;

static bool hasJobs;

/* Without chunks, nothing else would tell the engine to collect its buffers. */
void *runnerAllocate(size_t size)
{
	static size_t allocated;
	allocated += size;
	if (allocated > 16 << 20 && gxStress == 0) {
		allocated = 0;
		gxStress = -1;
	}
	return malloc(size);
}

/* A runaway script must not take the machine's memory. */
const char *__asan_default_options(void)
{
	return "hard_rss_limit_mb=1024:quarantine_size_mb=32:malloc_context_size=4";
}

/* Every specifier is bare, and is its module's name. */
txID fxFindModule(txMachine *the, txSlot *realm, txID importer, txSlot *slot)
{
	char name[256];
	(void)realm, (void)importer;
	fxToStringBuffer(the, slot, name, sizeof name);
	return runnerPathOf(name) ? fxNewNameC(the, name) : XS_NO_ID;
}

void fxLoadModule(txMachine *the, txSlot *module, txID id)
{
	const char *path = runnerPathOf(fxGetKeyName(the, id));
	FILE *file = fopen(path, "r");
	if (!file) mxReferenceError("cannot open %s", path);
	txScript *script = fxParseScript(the, file, (txGetter)fgetc, 0);
	fclose(file);
	fxResolveModule(the, module, id, script, NULL, NULL);
}

void fxQueuePromiseJobs(txMachine *the)
{
	(void)the;
	hasJobs = true;
}

void runnerRunJobs(void *machine)
{
	while (hasJobs) {
		hasJobs = false;
		fxRunPromiseJobs(machine);
	}
}

/*
 * A current compiler makes the prototype of `class extends Native(...)` a host object. Here only its parent is one, so
 * the binding is compiled to call this in place of _xsNewHostInstance.
 */
void runnerNewHostInstance(txMachine *the, txSlot *result, txSlot *prototype)
{
	txSlot *own = prototype->value.reference;
	mxPushReference(own->value.instance.prototype);
	fxNewHostInstance(the)->value.instance.prototype = own;
	mxPullSlot(result);
}
