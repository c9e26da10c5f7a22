import { existsSync, readFileSync } from "node:fs";
import path from "node:path";

type Sources = string | string[];

interface Manifest {
  build?: Record<string, string>;
  include?: Sources;
  modules?: Record<string, Sources>;
  preload?: Sources;
  config?: object;
  platforms?: Record<string, Manifest>;
}

/** What one of this package's manifests gives a platform, by mcconfig's rules, leaving out the SDK's own files. */
export function readManifest(file: string, platform: string) {
  const mapped: [specifier: string, stem: string][] = [];
  const preload: string[] = [];
  const config = {};
  const paths: string[] = [];
  const seen = new Set<string>();

  function visit(file: string) {
    if (seen.has(file)) return;
    seen.add(file);
    const common: Manifest = JSON.parse(readFileSync(file, "utf8"));
    const matching = [platform, platform.split("/")[0], "..."].map((name) => common.platforms?.[name]);
    const sections = [common, matching.find(Boolean) ?? {}];
    const own = (sources: Sources = []) =>
      [sources].flat().flatMap((source) => (source.startsWith(".") ? path.resolve(path.dirname(file), source) : []));
    for (const section of sections) own(section.include).forEach(visit);
    for (const section of sections) {
      for (const [specifier, sources] of Object.entries(section.modules ?? {})) {
        for (const stem of own(sources)) mapped.push([specifier, stem]);
      }
      paths.push(...own(Object.values(section.build ?? {})));
      preload.push(...[section.preload ?? []].flat());
      Object.assign(config, section.config);
    }
  }
  visit(file);

  const excluded = new Set(mapped.filter(([specifier]) => specifier === "~").map(([, stem]) => stem));
  const included = mapped.filter(([, stem]) => !excluded.has(stem) && !stem.includes("/dist/types/"));
  const modules = new Map<string, string>();
  for (const [specifier, stem] of included) {
    if (specifier !== "*" && !modules.has(specifier)) modules.set(specifier, `${stem}.js`);
  }
  const cFiles = [...new Set(included.map(([, stem]) => `${stem.replace(/\.c$/, "")}.c`))].filter(existsSync);
  // Every file or folder that is named. A module or C file is named without its extension.
  const named = [...paths, ...mapped.map(([, stem]) => stem)];
  return { modules, cFiles, preload, config, named };
}
