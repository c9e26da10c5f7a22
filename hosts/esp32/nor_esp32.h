/*
 * The transport of the ESP32, ESP32-S3 and ESP32-C3: hosts/xs/nor_transport.h, done with ESP-IDF and no XS. It touches
 * the chip's pins and one SPI controller. Read nor_esp32.c first; this header has what it uses of nor_esp32_pins.c.
 *
 * Updates are apart from it, in modules/installer.ts and nor_installer.c.
 */
#ifndef NOR_ESP32_H
#define NOR_ESP32_H

#include "driver/spi_master.h"
#include "nor_transport_common.h"
#include "sdkconfig.h"

/* Checks the pins and marks them as in use with the Moddable SDK. */
bool norClaimPins(const NorConfig *config, NorFailure *failure);

/* Drives chip select high. */
void norDeselect(const NorConfig *config);

/* Pulls the data pins up, and drives WP# and HOLD# high if the controller does not use them. */
void norHoldPins(const NorConfig *config);

/* Gives the pins back. Chip select stays high. */
void norReleasePins(const NorConfig *config);

/* Whether these are the host's own pins, whose signals bypass the GPIO matrix. */
bool norUsesIoMux(const NorConfig *config, spi_host_device_t host);

#endif
