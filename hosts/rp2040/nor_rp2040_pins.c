/* Which pins will do, who owns them, and how their pads are set. */
#include "nor_rp2040.h"

#include <stdio.h>

#include "hardware/gpio.h"

/* The SDK keeps track of only this many pins, even on the RP2350. */
#define PIN_COUNT 30
#define ALL_PINS ((1u << PIN_COUNT) - 1)

static const char roleNames[][8] = {"clock", "select", "data[0]", "data[1]", "data[2]", "data[3]"};

static uint32_t maskOf(const NorConfig *config)
{
	uint32_t mask = 0;
	for (int role = 0; role < norRoleCount(config); role++)
		mask |= 1u << norPinOf(config, role);
	return mask;
}

/* The SPI functions repeat every four pins (receive, select, clock, send), and the block changes every eight. */
static uint32_t pinsFor(const NorConfig *config, int role)
{
	if (config->port < 0 || role == NOR_SELECT || role > NOR_IO1)
		return ALL_PINS;
	const uint32_t function = role == NOR_CLOCK ? 0x44444444 : role == NOR_IO0 ? 0x88888888 : 0x11111111;
	return function & (config->port ? 0xFF00FF00 : 0x00FF00FF) & ALL_PINS;
}

/* Writes "0-5, 8, 12-29", or "none". */
static const char *listPins(char *text, size_t size, uint32_t pins)
{
	size_t used = 0;
	for (int pin = 0; pin < PIN_COUNT && used < size; pin++) {
		if (!(pins >> pin & 1))
			continue;
		const int first = pin;
		while (pins >> (pin + 1) & 1)
			pin++;
		used += (size_t)snprintf(text + used, size - used, pin > first ? "%s%d-%d" : "%s%d", used ? ", " : "", first, pin);
	}
	return used ? text : "none";
}

static bool checkShape(const NorConfig *config, NorFailure *failure)
{
	if (config->dataPins > 4)
		return norFail(failure, "EINVAL", "this board has at most four data lines; give 2 or 4 data pins");
	if (config->port > 1)
		return norFail(failure, "EINVAL", "port must be 0 or 1, or left out to use PIO");
	if (config->port >= 0 && config->lines > 1)
		return norFail(failure, "EINVAL", "SPI%d has one line each way; set lines to 1, or leave out port to use PIO",
			config->port);
	return true;
}

static bool checkEachPin(const NorConfig *config, NorFailure *failure)
{
	uint32_t available = 0, named = 0;
	for (int pin = 0; pin < PIN_COUNT; pin++)
		available |= (uint32_t)builtinArePinsFree(0, 1u << pin) << pin;

	for (int role = 0; role < norRoleCount(config); role++) {
		const int pin = norPinOf(config, role);
		const uint32_t bit = pin >= 0 && pin < PIN_COUNT ? 1u << pin : 0;
		const uint32_t able = pinsFor(config, role);
		const char *code = "EINVAL", *fault = NULL;
		if (!bit)
			fault = "does not exist";
		else if (!(able & bit))
			fault = config->port ? "cannot do that on SPI1" : "cannot do that on SPI0";
		else if (named & bit)
			fault = "is given twice";
		else if (!(available & bit))
			code = "EBUSY", fault = "is in use";
		if (fault) {
			char text[72];
			return norFail(failure, code, "%s: GPIO %d %s; free pins that would do: %s", roleNames[role], pin, fault,
				listPins(text, sizeof(text), able & available & ~named));
		}
		named |= bit;
	}
	return true;
}

static bool checkConsecutive(const NorConfig *config, NorFailure *failure)
{
	for (int line = 1; line < config->lines; line++) {
		if (config->data[line] == config->data[0] + line)
			continue;
		const int first = MIN(config->data[0], PIN_COUNT - config->lines);
		return norFail(failure, "EINVAL", "%d lines need consecutive data pins, such as %d to %d; with lines: 1, any will do",
			config->lines, first, first + config->lines - 1);
	}
	return true;
}

bool norClaimPins(const NorConfig *config, NorFailure *failure)
{
	if (!checkShape(config, failure) || !checkEachPin(config, failure) || !checkConsecutive(config, failure))
		return false;
	builtinUsePins(0, maskOf(config));
	return true;
}

void norReleasePins(const NorConfig *config)
{
	builtinFreePins(0, maskOf(config));
}

/* The level and direction come before the function, so that the pin is never low. */
static void holdHigh(uint pin)
{
	gpio_put(pin, true);
	gpio_set_dir(pin, GPIO_OUT);
	gpio_set_function(pin, GPIO_FUNC_SIO);
}

void norStartPins(const NorConfig *config)
{
	for (int role = NOR_SELECT; role < norRoleCount(config); role++) {
		const uint pin = (uint)norPinOf(config, role);
		/* Lines that nothing drives then read as ones, which is how a missing chip is known. */
		gpio_pull_up(pin);
		if (role == NOR_SELECT || (role > NOR_IO1 && config->lines < 4))
			holdHigh(pin);
		else
			gpio_set_slew_rate(pin, GPIO_SLEW_RATE_FAST);
	}
	gpio_set_slew_rate((uint)config->clock, GPIO_SLEW_RATE_FAST);
}

void norStopPins(const NorConfig *config)
{
	for (int role = 0; role < norRoleCount(config); role++) {
		if (role == NOR_SELECT)
			continue;
		const uint pin = (uint)norPinOf(config, role);
		gpio_set_function(pin, GPIO_FUNC_NULL);
		gpio_set_dir(pin, GPIO_IN);
		gpio_set_slew_rate(pin, GPIO_SLEW_RATE_SLOW);
	}
}
