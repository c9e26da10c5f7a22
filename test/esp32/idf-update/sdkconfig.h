/* As for an ESP32-C3 with the update example's settings. */
#define CONFIG_IDF_FIRMWARE_CHIP_ID 5
#define CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE 1
