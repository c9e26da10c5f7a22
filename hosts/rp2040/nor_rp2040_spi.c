/* One line each way through an SPI block, with DMA. It uses SPI mode 3, because in mode 0 the block pauses after every byte. */
#include "nor_rp2040.h"

#include "hardware/clocks.h"
#include "hardware/gpio.h"

#define MAX_POST_DIVISOR 256u

/* Command, address, and 72 clocks of mode bits and filler on one line. */
#define MAX_HEADER 15

/* The prescaler, which is even, in the low byte; above it the second divisor less one, where CR0 wants it. */
static uint32_t spiRate(uint32_t *hz)
{
	const uint32_t source = clock_get_hz(clk_peri);
	const uint32_t divisor = norDivisor(source, *hz);
	const uint32_t prescale = 2 * ((divisor - 1) / (2 * MAX_POST_DIVISOR) + 1);
	const uint32_t post = (divisor - 1) / prescale + 1;
	*hz = source / (prescale * post);
	return prescale | (post - 1) << SPI_SSPCR0_SCR_LSB;
}

static void setRate(NorSpi *spi, uint32_t rate)
{
	spi_hw_t *hardware = spi_get_hw(spi->block);
	hardware->cr1 = 0;
	hardware->cpsr = rate & SPI_SSPCPSR_BITS;
	hardware->cr0 = (rate & SPI_SSPCR0_SCR_BITS) | SPI_SSPCR0_SPO_BITS | SPI_SSPCR0_SPH_BITS | (8 - 1);
	hardware->cr1 = SPI_SSPCR1_SSE_BITS;
	spi->rate = rate;
}

static void restart(NorTransport *transport)
{
	uint32_t hz = transport->hz;
	spi_init(transport->spi.block, hz);
	setRate(&transport->spi, spiRate(&hz));
}

static bool openSpi(NorTransport *transport, NorFailure *failure)
{
	const NorConfig *config = &transport->config;
	NorSpi *spi = &transport->spi;
	spi->block = config->port ? spi1 : spi0;
	if (spi_get_hw(spi->block)->cr1 & SPI_SSPCR1_SSE_BITS)
		return norFail(failure, "EBUSY", "SPI%d is in use; use the other port, or leave out port to use PIO", config->port);

	const uint sender = (uint)transport->sendChannel, sendRequest = spi_get_dreq(spi->block, true);
	const uint receiver = (uint)transport->receiveChannel, receiveRequest = spi_get_dreq(spi->block, false);
	/* The receiver goes first, or the block's FIFO could overflow. */
	const uint32_t urgent = DMA_CH0_CTRL_TRIG_HIGH_PRIORITY_BITS;
	transport->sendControl = norDmaControl(sender, sendRequest, true, false);
	transport->receiveControl = norDmaControl(receiver, receiveRequest, false, true) | urgent;
	spi->fillControl = norDmaControl(sender, sendRequest, false, false);
	spi->discardControl = norDmaControl(receiver, receiveRequest, false, false) | urgent;

	norStartPins(config);
	restart(transport);
	gpio_set_function((uint)config->clock, GPIO_FUNC_SPI);
	gpio_set_function((uint)config->data[0], GPIO_FUNC_SPI);
	gpio_set_function((uint)config->data[1], GPIO_FUNC_SPI);
	return true;
}

static void closeSpi(NorTransport *transport)
{
	spi_deinit(transport->spi.block);
}

/* Every byte sent brings one back, so the receiver's end is the end on the wire. */
static bool exchange(const NorTransport *transport, bool reads, uint8_t *bytes, uint32_t length)
{
	const NorSpi *spi = &transport->spi;
	io_rw_32 *fifo = &spi_get_hw(spi->block)->dr;
	volatile uint8_t filler = 0xFF;
	if (reads) {
		norDmaStart(transport->receiver, transport->receiveControl, fifo, bytes, length);
		norDmaStart(transport->sender, spi->fillControl, &filler, fifo, length);
	} else {
		norDmaStart(transport->receiver, spi->discardControl, fifo, &filler, length);
		norDmaStart(transport->sender, transport->sendControl, bytes, fifo, length);
	}
	return norDmaFinish(transport, transport->receiver);
}

/* Appends the low `count` bytes of a value, high byte first. */
static uint8_t *append(uint8_t *end, uint32_t value, uint count)
{
	while (count--)
		*end++ = (uint8_t)(value >> (8 * count));
	return end;
}

static bool runSpi(NorTransport *transport, const NorOperation *operation, uint32_t address, uint8_t *data,
	uint32_t length)
{
	uint8_t header[MAX_HEADER];
	uint8_t *end = append(header, operation->command, operation->commandBytes);
	end = append(end, address, operation->addressBytes);
	uint8_t gap = (uint8_t)(operation->modeBits | 0xFF >> operation->modeClocks);
	for (uint clocks = operation->modeClocks + operation->dummyClocks; clocks; clocks -= 8) {
		*end++ = gap;
		gap = 0xFF;
	}

	if (transport->spi.rate != operation->plan[0])
		setRate(&transport->spi, operation->plan[0]);
	gpio_clr_mask(transport->selectMask);
	const bool done = exchange(transport, false, header, (uint32_t)(end - header)) &&
		(!length || exchange(transport, operation->direction == NOR_DATA_IN, data, length));
	gpio_set_mask(transport->selectMask);
	if (!done)
		restart(transport);
	return done;
}

const NorEngine norSpiEngine = {.channels = 2, .open = openSpi, .close = closeSpi, .rate = spiRate, .run = runSpi};
