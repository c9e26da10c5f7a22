// mcpack follows an application's imports, and package.json leads it here for every entry point. Finding any file of the
// package makes it include manifest.json, which supplies the real modules. This file is empty because, if mcpack followed
// the real imports, a board would get the desktop's kernels and clock.
export {};
