#ifndef RUNNER_H
#define RUNNER_H

#include <stdbool.h>
#include <stdint.h>

/* The file of a module, or NULL. */
const char *runnerPathOf(const char *specifier);

void runnerRunJobs(void *machine);

/*
 * Calls a method of the script's `board` with the numbers, and then an ArrayBuffer that stands for `data`. Returns its
 * result, or NaN if it threw. No buffer moves meanwhile.
 */
double runnerCall(const char *method, const double *numbers, int count, uint8_t *data, uint32_t length, bool fills);

#endif
