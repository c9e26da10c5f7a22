// A bus over the SDK's SPI class. It is a module of its own, so that other builds need not include that class.
import Digital from "embedded:io/digital";
import SPI from "embedded:io/spi";
import { PortableBus } from "spi-nor/host";

export default (wiring) => new PortableBus({ ...wiring, io: { SPI, Digital } });
