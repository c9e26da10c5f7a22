/* The sections of the SDK's script that the boot stage's own script refers to. */
MEMORY { FLASH (rx) : ORIGIN = 0x10000000, LENGTH = 2M  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 256K }
SECTIONS
{
	.boot2 : { KEEP(*(.boot2)) } > FLASH
	.text : { KEEP(*(.vectors)) *(.text*) } > FLASH
	.rodata : { *(.rodata*) } > FLASH
	.data : { *(.data*) } > RAM
	.bss : { *(.bss*) } > RAM
}
