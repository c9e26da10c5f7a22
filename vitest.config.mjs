import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    maxWorkers: "100%",
    // Generous, because these only catch a hang: speed is the benchmark's business.
    testTimeout: 300_000,
    hookTimeout: 600_000,
  },
});
