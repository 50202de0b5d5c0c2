import { randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BrainAPI, BrainError } from "brain";

const SHORTEST = 32;
const TICKET_MS = 60_000;
const SESSION_MS = 30 * 24 * 60 * 60_000;

const generate = (): string => randomBytes(32).toString("base64url");
const digest = (secret: string): string => Bun.SHA256.hash(secret, "hex");

/**
 * The main token, and those of browsers. A browser is handed a ticket for one use, since the
 * address that opens it shows in process lists and in its history.
 */
export class Tokens {
  private readonly path: string;
  private readonly tickets = new Map<string, number>();
  private readonly listeners = new Set<() => void>();
  private current?: string;

  constructor(private readonly brain: Pick<BrainAPI, "home" | "state">) {
    this.path = join(brain.home, "http-token");
  }

  main(): string {
    if (this.current) return this.current;
    if (!existsSync(this.path)) return this.rotate();
    const token = readFileSync(this.path, "utf8").trim();
    if (token.length < SHORTEST) {
      throw new BrainError(
        `The token in ${this.path} has under ${SHORTEST} characters. Delete it to get a new one.`,
      );
    }
    this.current = token;
    return token;
  }

  rotate(): string {
    this.current = generate();
    writeFileSync(this.path, `${this.current}\n`, { mode: 0o600 });
    this.tickets.clear();
    this.endSessions(Infinity);
    for (const listener of this.listeners) listener();
    return this.current;
  }

  onRotate(listener: () => void): void {
    this.listeners.add(listener);
  }

  /** Only digests are compared or looked up, so the time taken tells nothing of a token. */
  accepts(token: string): boolean {
    const given = digest(token);
    if (timingSafeEqual(Buffer.from(given), Buffer.from(digest(this.main())))) return true;
    return (this.brain.state.get<number>(`session:${given}`) ?? 0) > Date.now();
  }

  issueTicket(): string {
    const ticket = generate();
    this.tickets.set(digest(ticket), Date.now() + TICKET_MS);
    return ticket;
  }

  /** A browser's token, if the ticket is good. */
  redeem(ticket: string): string | undefined {
    const expiry = this.tickets.get(digest(ticket)) ?? 0;
    this.tickets.delete(digest(ticket));
    if (expiry < Date.now()) return undefined;
    this.endSessions(Date.now());
    const token = generate();
    this.brain.state.set(`session:${digest(token)}`, Date.now() + SESSION_MS);
    return token;
  }

  private endSessions(expiredBy: number): void {
    const { state } = this.brain;
    const ended = state.entries<number>("session:").filter(([, expiry]) => expiry <= expiredBy);
    state.setMany(ended.map(([key]) => [key, undefined]));
  }
}
