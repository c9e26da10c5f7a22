/* What each board's nor_installer.c provides to nor_trial.c. */
#ifndef NOR_TRIAL_H
#define NOR_TRIAL_H

#include <stdbool.h>

/* Whether the firmware is on trial. It is called once a second, and feeds the watchdog if the event loop does not. */
bool norTendTrial(void);

/* Called during long work on the flash, which keeps the event loop from running. */
void norFeedWatchdog(void);

#endif
