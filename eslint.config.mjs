import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import { fileURLToPath } from "node:url";
import tseslint from "typescript-eslint";
import structure from "./eslint.rules.mjs";

/** A folder of `src` imports only from those before it. */
const layers = ["base", "bus", "sfdp", "chip", "parts", "nor", "selftest", "storage", "layout", "files", "ota", "sim"];

/** Layers that must stay apart from the driver, and all that they may import. */
const independent = { files: ["base"], ota: ["base"], sim: ["base", "bus"] };

/** In these layers a subfolder imports only from those after it, and each field has one owner. */
const subfolders = { nor: ["features", "change", "open", "link"], files: ["contents", "metadata", "disk"] };

const folderOf = (layer) => fileURLToPath(new URL(`src/${layer}`, import.meta.url));

function subfolderRule([layer, order]) {
  return { files: [`src/${layer}/**`], rules: { "structure/subfolder-order": ["error", folderOf(layer), order] } };
}

function layerRule(layer, index) {
  const allowed = independent[layer] ?? layers.slice(0, index);
  const forbidden = layers.filter((other) => other !== layer && !allowed.includes(other));
  const patterns = [
    { regex: `^(\\.\\./)+(${forbidden.join("|")})/`, message: `${layer}/ may import only: ${allowed.join(", ")}.` },
    { regex: "^[^.]|/(hosts|test)/", message: "src/ uses no package, and neither Node nor Moddable." },
  ];
  return { files: [`src/${layer}/**`], rules: { "no-restricted-imports": ["error", { patterns }] } };
}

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
  layers.map(layerRule),
  { files: ["src/**", "hosts/**"], plugins: { structure }, rules: { "structure/no-circle": "error" } },
  Object.entries(subfolders).map(subfolderRule),
  {
    files: ["src/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: folderOf("..") } },
    rules: { "structure/one-owner": ["error", Object.keys(subfolders).map(folderOf)] },
  },
);
