/* Brings the image on offer from the emulator, in place of a network. */
#include "xsmc.h"

/* The emulator runs in place of this. It returns the image's size, or 0 if there is none. */
__attribute__((noipa)) int courierFetch(void *bytes, int length, int position)
{
	(void)bytes, (void)length, (void)position;
	return 0;
}

void xs_courier_fetch(xsMachine *the)
{
	int position = xsmcToInteger(xsArg(1));
	void *bytes;
	xsUnsignedValue length;
	xsmcGetBufferWritable(xsArg(0), &bytes, &length);
	xsmcSetInteger(xsResult, courierFetch(bytes, (int)length, position));
}
