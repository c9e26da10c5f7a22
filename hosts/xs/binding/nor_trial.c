/* The C side of modules/trial.ts: while new firmware is on trial, long work on the flash feeds the watchdog. */
#include "nor_trial.h"
#include "nor_transport.h"
#include "nor_xs.h"

#define FEED_EVERY_US 100000

static struct {
	uint64_t deadline, nextFeed;
} trial;

/* Past the deadline nothing is fed, so firmware that is stuck in a loop of flash calls is still reset. */
static void feedIfDue(void)
{
	uint64_t now = norMicroseconds();
	if (now < trial.nextFeed || now >= trial.deadline) return;
	trial.nextFeed = now + FEED_EVERY_US;
	norFeedWatchdog();
}

/* (deadline) */
void xs_nor_keepTrialAlive(xsMachine *the)
{
	bool onTrial = norTendTrial();
	if (onTrial) {
		trial.deadline = norDuration(the, norArgument(the, 0));
		norOnProgress = feedIfDue;
	}
	xsmcSetBoolean(xsResult, onTrial);
}
