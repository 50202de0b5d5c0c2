import { type BrainAPI, BrainError, messageOf, type ServiceUser } from "brain";
import type { Http } from "brain/kit";
import { Hono } from "hono";
import type { Route } from "./route.ts";

const RELOAD_PATIENCE_MS = 2000;

/** Hono compiles all routes at the first request, where one bad pattern would fail every other. */
function checkRoute(method: string, path: string): void {
  if (!path.startsWith("/")) throw new BrainError(`The route "${path}" must start with a "/".`);
  try {
    new Hono().on(method, path, () => new Response()).router.match(method, "/");
  } catch (error) {
    throw new BrainError(`The route "${method} ${path}" is not valid: ${messageOf(error)}`);
  }
}

/** The routes of other extensions. */
export class Mounts {
  /** Changes with the routes, and with the commands that a load or an unload brings or takes. */
  version = 0;
  readonly routes = new Set<Route>();
  private readonly away = new Map<string, PromiseWithResolvers<void>>();

  constructor(private readonly brain: Pick<BrainAPI, "hook" | "config">) {
    brain.hook("plugin:unloaded", () => void this.version++);
    brain.hook("plugin:loaded", ({ name }) => {
      this.version++;
      this.away.get(name)?.resolve();
    });
  }

  routerFor({ name, signal }: ServiceUser): Http["route"] {
    const own = new Set<Route>();
    const remove = (route: Route): void => {
      this.routes.delete(route);
      own.delete(route);
      this.version++;
    };
    signal.addEventListener("abort", () => {
      own.forEach(remove);
      this.expectBack(name);
    });
    return (method, path, handler, options) => {
      checkRoute(method, path);
      const route = { ...options, method, path: `/v1/extensions/${name}${path}`, handler };
      own.add(route);
      this.routes.add(route);
      this.version++;
      return () => remove(route);
    };
  }

  /** A request that arrives between two versions of an extension waits for the new one. */
  async settled(path: string): Promise<void> {
    const name = /^\/v1\/extensions\/([^/]+)/.exec(path)?.[1] ?? "";
    if (this.brain.config.extensions.includes(name)) await this.away.get(name)?.promise;
  }

  private expectBack(name: string): void {
    const back = Promise.withResolvers<void>();
    this.away.set(name, back);
    setTimeout(back.resolve, RELOAD_PATIENCE_MS);
  }
}
