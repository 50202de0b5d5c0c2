import { type BrainAPI, BrainError, messageOf } from "brain";
import { type App, createApp } from "./app.ts";
import { commandRoutes } from "./command-routes.ts";
import { doorRoutes } from "./door-routes.ts";
import { checkCaller, isLoopback, rateLimit } from "./guards.ts";
import { metricsRoute } from "./metrics.ts";
import type { Mounts } from "./mounts.ts";
import { postedEvents } from "./posted-events.ts";
import { problemOf } from "./problem.ts";
import type { Settings } from "./settings.ts";
import { storeRoutes } from "./store-routes.ts";
import { EventStream } from "./stream.ts";
import type { Tokens } from "./tokens.ts";

type Server = Bun.Server<undefined>;

const HEADERS = { "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" };

function listen(
  { host, port }: Settings,
  fetch: (request: Request, server: Server) => Promise<Response>,
): Server {
  try {
    // Bun's own limit would answer with a bare 413, so `createApp` keeps ours.
    const maxRequestBodySize = Number.MAX_SAFE_INTEGER;
    return Bun.serve({ hostname: host, port, fetch, maxRequestBodySize, development: false });
  } catch (error) {
    throw new BrainError(
      `Cannot listen on ${host}:${port}: ${messageOf(error)} ` +
        'Choose another with "brain config set settings.http.port NUMBER".',
    );
  }
}

/** Listens until the extension unloads. Returns the origin at which this machine reaches it. */
export function serve(brain: BrainAPI<Settings>, tokens: Tokens, mounts: Mounts): string {
  const { settings, log } = brain;
  const answers = new Map<number, number>();
  const stream = new EventStream(brain);
  const countRequest = rateLimit(settings.requestsPerMinute);
  const fixed = [
    ...doorRoutes(brain, tokens),
    ...storeRoutes(brain),
    postedEvents(brain),
    stream.route,
    metricsRoute(brain, answers),
  ];
  let built: { version: number; app: App } | undefined;

  async function answer(request: Request, server: Server): Promise<Response> {
    checkCaller(request, settings);
    const token = /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
    const signedIn = token !== undefined && tokens.accepts(token);
    // Counted apart, so that a stranger cannot use up the owner's requests.
    countRequest(`${server.requestIP(request)?.address} ${signedIn}`);
    if (signedIn) server.timeout(request, 0);
    await mounts.settled(new URL(request.url).pathname);
    if (built?.version !== mounts.version) {
      const routes = [...fixed, ...commandRoutes(brain), ...mounts.routes];
      built = { version: mounts.version, app: createApp(routes, settings.maxBodyBytes, log) };
    }
    return built.app.fetch(request, { signedIn });
  }

  tokens.main();
  tokens.onRotate(() => stream.closeAll());
  const server = listen(settings, async (request, server) => {
    const response = await answer(request, server).catch((error) => problemOf(error, request, log));
    answers.set(response.status, (answers.get(response.status) ?? 0) + 1);
    for (const [name, value] of Object.entries(HEADERS)) {
      if (!response.headers.has(name)) response.headers.set(name, value);
    }
    return response;
  });
  brain.onDispose(() => void server.stop(true));

  if (!isLoopback(settings.host)) {
    log.warn(`Listening on ${settings.host} without TLS. Put a proxy that has it in front.`);
  }
  const isAnyAddress = settings.host === "0.0.0.0" || settings.host === "::";
  return isAnyAddress ? `http://127.0.0.1:${server.port}` : server.url.origin;
}
