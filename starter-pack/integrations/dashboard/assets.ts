import { basename, dirname, join } from "node:path";
import { BrainError } from "brain";
import type { Http } from "brain/kit";
import type { BunPlugin } from "bun";

const PAGE = join(import.meta.dir, "page");

const HEADERS = {
  "Content-Security-Policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With no policy allowed, the browser refuses every write of HTML from a string.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join("; "),
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cache-Control": "no-cache",
};

/** A copy of this extension in the user's folder has no packages beside it, so it takes brain's. */
const bundledPackages: BunPlugin = {
  name: "brain's packages",
  setup(build) {
    build.onResolve({ filter: /^(preact|marked|d3-force)(\/|$)/ }, ({ path }) => {
      try {
        return { path: Bun.resolveSync(path, PAGE) };
      } catch {
        return { path: Bun.resolveSync(path, dirname(Bun.main)) };
      }
    });
  },
};

async function bundle(): Promise<Map<string, Blob>> {
  const { success, outputs, logs } = await Bun.build({
    entrypoints: [join(PAGE, "main.tsx"), join(PAGE, "style.css")],
    target: "browser",
    minify: true,
    jsx: { runtime: "automatic", importSource: "preact", development: false },
    plugins: [bundledPackages],
    throw: false,
  });
  if (success) return new Map(outputs.map((output) => [basename(output.path), output]));
  const problems = logs.map(({ position, message }) =>
    position ? `${position.file}:${position.line}: ${message}` : message,
  );
  throw new BrainError(`The dashboard's page does not compile: ${problems.join("\n")}`);
}

/** The page holds nothing private, so it needs no token. It is bundled when first asked for. */
export function serveAssets(http: Http): void {
  let bundled: Promise<Map<string, Blob>> | undefined;

  async function built(name: string): Promise<Blob | undefined> {
    bundled ??= bundle().catch((error: unknown) => {
      bundled = undefined;
      throw error;
    });
    return (await bundled).get(name);
  }

  function serve(path: string, type: string, read: () => Blob | Promise<Blob | undefined>): void {
    const headers = { ...HEADERS, "Content-Type": `${type}; charset=utf-8` };
    http.route("GET", path, async () => new Response(await read(), { headers }), {
      public: true,
      description: "A file of the dashboard's page",
    });
  }

  serve("/", "text/html", () => Bun.file(join(PAGE, "index.html")));
  serve("/icon.svg", "image/svg+xml", () => Bun.file(join(PAGE, "icon.svg")));
  serve("/main.js", "text/javascript", () => built("main.js"));
  serve("/style.css", "text/css", () => built("style.css"));
}
