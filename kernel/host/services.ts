import { BrainError, type ServiceUser } from "../api/index.ts";
import { asKernel, calls } from "./call.ts";
import type { Instance } from "./instance.ts";

export class MissingServiceError extends BrainError {
  constructor(readonly service: string) {
    super(`No enabled extension provides the service "${service}". See "brain ext list".`);
  }
}

/**
 * A service whose methods run as its provider. Otherwise a connection or a timer that they open
 * would belong to the caller, and end when the caller unloads.
 */
function bindService<T>(provider: Instance, name: string, service: T): T {
  if (typeof service !== "function" && (typeof service !== "object" || !service)) return service;
  const enter = (work: () => unknown): unknown => {
    const options = { label: `the service ${name}`, timeoutMs: Infinity };
    return asKernel(() => provider.call({ ...options, chain: calls.getStore()?.chain }, work));
  };
  // A frozen target would not let the proxy hand out other functions than its own.
  const target = typeof service === "function" ? service : Object.create(service);
  return new Proxy(target, {
    get(_, key) {
      const member: unknown = Reflect.get(service, key);
      if (typeof member !== "function") return member;
      return (...args: unknown[]) => enter(() => Reflect.apply(member, service, args));
    },
    set: (_, key, value) => Reflect.set(service, key, value),
    apply: (callable, self, args) => enter(() => Reflect.apply(callable, self, args)),
  });
}

export function offerService(
  provider: Instance,
  name: string,
  create: (user: ServiceUser) => unknown,
): (user: Instance) => unknown {
  const made = new WeakMap<Instance, unknown>();
  const createAsProvider = bindService(provider, name, create);
  return (user) => {
    if (!made.has(user)) {
      const service = createAsProvider({ name: user.name, signal: user.signal });
      made.set(user, bindService(provider, name, service));
    }
    return made.get(user);
  };
}
