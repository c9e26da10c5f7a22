/* Which pins will do, who owns them, and their levels while the controller does not drive them. */
#include <stdio.h>
#include <string.h>

#include "driver/gpio.h"
#include "esp_private/esp_gpio_reserve.h"
#include "nor_esp32.h"

static bool suits(int pin, bool output)
{
	return pin < SOC_GPIO_PIN_COUNT && (output ? GPIO_IS_VALID_OUTPUT_GPIO(pin) : GPIO_IS_VALID_GPIO(pin));
}

/* ESP-IDF reserves the pins of the boot flash, of PSRAM and of its own drivers. */
static bool isFree(int pin)
{
#if CONFIG_IDF_TARGET_ESP32S3 && CONFIG_SPIRAM_MODE_OCT
	/* It overlooks the upper four lines and the strobe, unless the boot flash is octal too. */
	if (pin >= 33 && pin <= 37) return false;
#endif
	return !esp_gpio_is_reserved(1ULL << pin) && builtinArePinsFree((uint32_t)pin >> 5, 1u << (pin & 31));
}

/* Ends the message with a list such as " 0-5 12 18-19". */
static void listFreePins(NorFailure *failure, bool output)
{
	for (int first = 0; first < SOC_GPIO_PIN_COUNT; first++) {
		int end = first;
		while (suits(end, output) && isFree(end)) end++;
		if (end == first) continue;
		size_t used = strlen(failure->message);
		snprintf(failure->message + used, sizeof failure->message - used, end - first > 1 ? " %d-%d" : " %d", first,
			end - 1);
		first = end;
	}
}

bool norClaimPins(const NorConfig *config, NorFailure *failure)
{
	for (int role = NOR_CLOCK; role < norRoleCount(config); role++) {
		int pin = norPinOf(config, role);
		bool output = role != NOR_IO1 || config->lines > 1;
		if (!suits(pin, output))
			norFail(failure, "EINVAL", "GPIO %d %s; these pins would do:", pin,
				suits(pin, false) ? "is only an input" : "does not exist");
		else if (!isFree(pin)) norFail(failure, "EBUSY", "GPIO %d is in use; these pins would do:", pin);
		else continue;
		listFreePins(failure, output);
		return false;
	}
	for (int role = NOR_CLOCK; role < norRoleCount(config); role++) {
		int pin = norPinOf(config, role);
		builtinUsePins((uint32_t)pin >> 5, 1u << (pin & 31));
	}
	return true;
}

/* The level comes first, so that the pin is never driven low. */
static void driveHigh(int pin)
{
	gpio_set_level((gpio_num_t)pin, 1);
	gpio_set_direction((gpio_num_t)pin, GPIO_MODE_OUTPUT);
}

void norDeselect(const NorConfig *config)
{
	gpio_set_pull_mode((gpio_num_t)config->select, GPIO_PULLUP_ONLY);
	driveHigh(config->select);
}

void norHoldPins(const NorConfig *config)
{
	for (int role = NOR_IO0; role < norRoleCount(config); role++) {
		int pin = norPinOf(config, role);
		/* Pins that are only inputs have no pull-up. */
		if (suits(pin, true)) gpio_set_pull_mode((gpio_num_t)pin, GPIO_PULLUP_ONLY);
		if ((role == NOR_IO2 || role == NOR_IO3) && config->lines < 4) driveHigh(pin);
	}
}

void norReleasePins(const NorConfig *config)
{
	norDeselect(config);
	for (int role = NOR_CLOCK; role < norRoleCount(config); role++) {
		int pin = norPinOf(config, role);
		if (role != NOR_SELECT) gpio_reset_pin((gpio_num_t)pin);
		builtinFreePins((uint32_t)pin >> 5, 1u << (pin & 31));
	}
}

bool norUsesIoMux(const NorConfig *config, spi_host_device_t host)
{
	/* For SPI2 and then SPI3, by role. The header that has them is not on the Moddable SDK's include path. */
#if CONFIG_IDF_TARGET_ESP32
	static const int8_t pins[][6] = { { 14, 15, 13, 12, 2, 4 }, { 18, 5, 23, 19, 22, 21 } };
#elif CONFIG_IDF_TARGET_ESP32S3
	static const int8_t pins[][6] = { { 12, 10, 11, 13, 14, 9 } };
#else
	static const int8_t pins[][6] = { { 6, 10, 7, 2, 5, 4 } };
#endif
	size_t index = (size_t)(host - SPI2_HOST);
	/* Eight lines have a set of pins of their own, which this transport does not count on. */
	if (index >= sizeof pins / sizeof pins[0] || config->lines == 8) return false;
	for (int role = NOR_CLOCK; role <= (config->lines == 4 ? NOR_IO3 : NOR_IO1); role++)
		if (role != NOR_SELECT && norPinOf(config, role) != pins[index][role]) return false;
	return true;
}
