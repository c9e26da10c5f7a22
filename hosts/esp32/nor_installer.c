/* What `embedded:update` leaves out of ESP-IDF's updates: their state, confirming and rolling back. */
#include "nor_trial.h"
#include "nor_xs.h"

#include "app_update/include/esp_ota_ops.h"
#include "esp_system.h"
#include "sdkconfig.h"

#ifdef CONFIG_ESP_TASK_WDT_EN
#include "esp_task_wdt.h"
#endif

/* modules/installer.ts has the same order. */
typedef enum { CONFIRMED, INSTALLING, TRIAL, UNCONFIRMED, HUNG, REJECTED, DAMAGED } Outcome;

static esp_ota_img_states_t stateOf(const esp_partition_t *partition)
{
	esp_ota_img_states_t state;
	return esp_ota_get_state_partition(partition, &state) == ESP_OK ? state : ESP_OTA_IMG_UNDEFINED;
}

/* With only one OTA partition, ESP-IDF would name the running one. */
static const esp_partition_t *otherPartition(void)
{
	const esp_partition_t *other = esp_ota_get_next_update_partition(NULL);
	return other == esp_ota_get_running_partition() ? NULL : other;
}

/* A bootloader that was built without rollback never moves the state on from NEW, so that counts as a trial too. */
static bool isOnTrial(void)
{
	esp_ota_img_states_t state = stateOf(esp_ota_get_running_partition());
	return state == ESP_OTA_IMG_PENDING_VERIFY || state == ESP_OTA_IMG_NEW;
}

static Outcome outcome(void)
{
	esp_reset_reason_t reset = esp_reset_reason();
	if (isOnTrial()) return TRIAL;
	switch (stateOf(otherPartition())) {
	case ESP_OTA_IMG_NEW: return INSTALLING;
	case ESP_OTA_IMG_INVALID: return REJECTED;
	/* The bootloader chose it, found it corrupt and fell back. */
	case ESP_OTA_IMG_PENDING_VERIFY: return DAMAGED;
	case ESP_OTA_IMG_ABORTED:
		return reset == ESP_RST_TASK_WDT || reset == ESP_RST_INT_WDT || reset == ESP_RST_WDT ? HUNG : UNCONFIRMED;
	default: return CONFIRMED;
	}
}

void xs_nor_idf_outcome(xsMachine *the)
{
	xsmcSetInteger(xsResult, outcome());
}

void xs_nor_idf_room(xsMachine *the)
{
#ifdef CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE
	const esp_partition_t *other = otherPartition();
	norSetCount(the, &xsResult, other ? other->size : 0);
#else
	xsmcSetInteger(xsResult, 0);
#endif
}

void xs_nor_idf_chipId(xsMachine *the)
{
	xsmcSetInteger(xsResult, CONFIG_IDF_FIRMWARE_CHIP_ID);
}

void xs_nor_idf_ticket(xsMachine *the)
{
	const esp_partition_t *partition = xsmcTest(xsArg(0)) ? esp_ota_get_running_partition() : otherPartition();
	esp_app_desc_t description;
	uint32_t build = 0;
	if (esp_ota_get_partition_description(partition, &description) == ESP_OK)
		for (unsigned index = 0; index < 4; index++) build = build << 8 | description.app_elf_sha256[index];
	norSetCount(the, &xsResult, partition ? (build ^ partition->address) | 1 : 0);
}

void xs_nor_idf_confirm(xsMachine *the)
{
	if (esp_ota_mark_app_valid_cancel_rollback() != ESP_OK)
		norThrow(the, xsID_Error, "EIO", "ESP-IDF could not record the confirmation");
	norOnProgress = NULL;
}

void xs_nor_idf_revert(xsMachine *the)
{
	esp_ota_mark_app_invalid_rollback_and_reboot();
	norThrow(the, xsID_Error, "EIO", "ESP-IDF has no earlier firmware to roll back to");
}

void norFeedWatchdog(void)
{
#ifdef CONFIG_ESP_TASK_WDT_EN
	esp_task_wdt_reset();
#endif
}

/* The SDK's event loop feeds the task watchdog itself. */
bool norTendTrial(void)
{
	return isOnTrial();
}

void xs_nor_restart(xsMachine *the)
{
	(void)the;
	esp_restart();
}
