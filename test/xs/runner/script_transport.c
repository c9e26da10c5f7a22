/* A transport that hands each operation to the script's `board`. Its clock is that board's too. */
#include <math.h>

#include "nor_transport.h"
#include "runner.h"
#include "xsmc.h"

struct NorTransport {
	NorConfig config;
};

static int openTransports;

void xs_test_openTransports(xsMachine *the)
{
	xsmcSetInteger(xsResult, openTransports);
}

NorTransport *norTransportOpen(const NorConfig *config, NorFailure *failure)
{
	if (config->clock >= 30) {
		failure->code = "EINVAL";
		memset(failure->message, 'x', sizeof failure->message - 1);
		failure->message[sizeof failure->message - 1] = 0;
		return NULL;
	}
	NorTransport *transport = malloc(sizeof *transport);
	transport->config = *config;
	openTransports++;
	return transport;
}

void norTransportClose(NorTransport *transport)
{
	openTransports--;
	free(transport);
}

uint32_t norTransportHz(const NorTransport *transport)
{
	return transport->config.hz ? transport->config.hz : 20000000;
}

bool norTransportPrepare(const NorTransport *transport, NorOperation *operation)
{
	uint32_t hz = norTransportHz(transport);
	operation->plan[0] = operation->maxHz && operation->maxHz < hz ? operation->maxHz : hz;
	/* A port stands for a transfer limit here. */
	operation->maxLength = !operation->direction ? 0 : transport->config.port >= 0 ? 100 : UINT32_MAX;
	return true;
}

bool norTransportRun(NorTransport *transport, const NorOperation *op, uint32_t address, uint8_t *data, uint32_t length)
{
	const double numbers[] = { op->plan[0], op->command, op->commandBytes, op->commandLines, address, op->addressBytes,
		op->addressLines, op->modeClocks, op->modeBits, op->dummyClocks, op->dataLines, op->direction };
	(void)transport;
	return !isnan(runnerCall("operate", numbers, 12, data, length, op->direction == NOR_DATA_IN));
}

uint64_t norMicroseconds(void)
{
	return (uint64_t)runnerCall("now", NULL, 0, NULL, 0, false);
}

void norDelay(uint32_t microseconds)
{
	runnerCall("delay", &(double){ microseconds }, 1, NULL, 0, false);
}
