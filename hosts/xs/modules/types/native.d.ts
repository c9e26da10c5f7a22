// This folder has only types, and adds nothing to firmware. Read this file first.
//
// What SDK 8.2.3 has and @moddable/typings lacks. The XS compiler turns a function whose whole body is
// `native("name").call(this, ...its parameters)` into that C function itself.

declare function native(name: string): (this: unknown, ...parameters: unknown[]) => never;

/** A base class whose instances hold C data, which the named function frees. */
declare function Native(destructor: string): new () => object;

declare module "moddable:timer" {
  const Timer: { set(callback: () => void, ms: number): object; clear(timer: object): void };
  export default Timer;
}

declare module "moddable:mc/config" {
  const config: Readonly<Record<string, unknown>>;
  export default config;
}

/** The board's installer where manifest-ota.json is included, and otherwise empty. */
declare module "spi-nor/internal/installer" {}
