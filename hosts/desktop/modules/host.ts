// `spi-nor/host` under Node: what it takes to sign images and to test updates on the desktop.
// Each file in this folder becomes a module of the package. This one only names what ../ota does.
export { generateKey, publicKeyOf } from "../ota/keys.js";
export { signImage, type SignOptions } from "../ota/sign.js";
export { SimulatedInstaller, type SimulatedInstallerOptions } from "../ota/simulated-installer.js";
export { verifier } from "../ota/verifier.js";
