export { changeLayout, type LayoutChange } from "./change.js";
export { type StoredPartitions, storeLayout } from "./store.js";
