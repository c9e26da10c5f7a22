/* What the transports of the RP2040 and the ESP32 have in common. A port to another board need not use it. */
#ifndef NOR_TRANSPORT_COMMON_H
#define NOR_TRANSPORT_COMMON_H

#include "../nor_transport.h"

/* Fills in the failure, and returns false. */
bool norFail(NorFailure *failure, const char *code, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* A pin's role is what it does for the chip. Roles are numbered, so that a loop can visit every pin. */
enum { NOR_CLOCK, NOR_SELECT, NOR_IO0, NOR_IO1, NOR_IO2, NOR_IO3 };

static inline int norRoleCount(const NorConfig *config)
{
	return NOR_IO0 + config->dataPins;
}

static inline int norPinOf(const NorConfig *config, int role)
{
	return role == NOR_CLOCK ? config->clock : role == NOR_SELECT ? config->select : config->data[role - NOR_IO0];
}

/* The Moddable SDK's record of which pins are in use. Its own header, builtinCommon.h, would bring in XS. */
uint8_t builtinArePinsFree(uint32_t bank, uint32_t pins);
uint8_t builtinUsePins(uint32_t bank, uint32_t pins);
void builtinFreePins(uint32_t bank, uint32_t pins);

#endif
