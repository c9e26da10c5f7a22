/* The least firmware that the boot stage can start. It prints NAME, and then hangs. */
#include <stdint.h>

static void start(void)
{
	*(volatile uint32_t *)0x40034000 = NAME;
	for (;;) __asm volatile("wfi");
}

__attribute__((section(".boot2"), used)) static const uint16_t secondStage[128] = { 0x4770 /* bx lr */ };
__attribute__((section(".vectors"), used)) static const struct {
	uint32_t stack;
	void (*reset)(void);
	uint8_t filler[2000];
} vectors = { 0x20042000, start, { [1999] = NAME } };
