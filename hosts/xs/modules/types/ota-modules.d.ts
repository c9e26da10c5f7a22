// The parts of SDK 8.2.3 that the updater uses and @moddable/typings lacks.

declare module "moddable:crypt" {
  export const Digest: new (type: "SHA256") => { write(bytes: Uint8Array): void; close(): ArrayBuffer };
}

declare module "moddable:curve" {
  const Curve: new (name: "secp256r1") => object;
  export default Curve;
}

declare module "moddable:ecp" {
  const ECPoint: { fromOctetString(bytes: Uint8Array): object };
  export default ECPoint;
}

declare module "moddable:ecdsa" {
  const ECDSA: new (key: object, curve: object) => { verify(digest: ArrayBuffer, signature: Uint8Array): boolean };
  export default ECDSA;
}

declare module "embedded:storage/flash" {
  const flash: { open(options: { path: string; mode?: "r" | "r+" }): import("../../../../src/base/flash.js").Flash };
  export default flash;
}

declare module "embedded:update" {
  interface Update {
    write(bytes: Uint8Array): void;
    complete(): void;
    close(): void;
  }
  const update: { open(options: { partition: object; byteLength: number }): Update };
  export default update;
}
