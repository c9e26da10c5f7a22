// Writes the partition table, and changes a chip from one layout to another. It is apart from storage, on which it
// builds, so that firmware that needs neither does not carry it. Read store.ts first, then change.ts.
export { changeLayout, type LayoutChange } from "./change.js";
export { type StoredPartitions, storeLayout } from "./store.js";
