import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import { fileURLToPath } from "node:url";
import tseslint from "typescript-eslint";
import structure from "./eslint.rules.mjs";

const inProject = (file) => fileURLToPath(new URL(file, import.meta.url));

/** Lets each folder import from those after it. */
const topDown = (...folders) => Object.fromEntries(folders.map((folder, index) => [folder, folders.slice(index + 1)]));

/** What each folder may import from those beside it. docs/architecture.md has the same in tables. */
const folderOrder = [
  [
    inProject("src"),
    {
      sim: ["bus", "base"],
      ota: ["base"],
      files: ["base"],
      ...topDown("layout", "storage", "selftest", "nor", "parts", "chip", "sfdp", "bus", "base"),
    },
  ],
  [inProject("src/files"), topDown(".", "contents", "metadata", "disk")],
  [inProject("src/nor"), topDown(".", "features", "change", "open", "link")],
];

export default defineConfig(
  { ignores: ["dist", ".cache", ".venv"] },
  js.configs.recommended,
  tseslint.configs.strict,
  { files: ["*.mjs", "test/**"], languageOptions: { globals: globals.node } },
  { files: ["test/**"], rules: { "@typescript-eslint/no-non-null-assertion": "off" } },
  {
    files: ["src/**/*.ts", "hosts/**/*.ts"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["src/**/*.ts", "hosts/{xs,rp2040,esp32}/modules/*.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: ":matches(Program, ExportNamedDeclaration) > VariableDeclaration[kind!='const']",
          message: "Module bodies end up in ROM, so they hold no mutable state.",
        },
      ],
    },
  },
  { files: ["src/**", "hosts/**"], plugins: { structure }, rules: { "structure/no-circle": "error" } },
  {
    files: ["src/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: inProject(".") } },
    rules: {
      "no-restricted-imports": [
        "error",
        {
          patterns: [
            { regex: "^[^.]|/(hosts|test)/", message: "src/ uses no package, and neither Node nor Moddable." },
          ],
        },
      ],
      "structure/folder-order": ["error", ...folderOrder],
      "structure/one-owner": ["error", ...["src/files/", "src/nor/", "src/chip/port.ts"].map(inProject)],
    },
  },
);
