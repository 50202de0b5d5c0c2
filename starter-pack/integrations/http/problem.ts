import { STATUS_CODES } from "node:http";
import { BrainError, type Logger, NotFoundError, UnavailableError, UsageError } from "brain";
import { HttpError } from "brain/kit";

/** An error as RFC 9457 has it. */
export function problem(
  status: number,
  detail: string,
  headers: Record<string, string> = {},
  more: object = {},
): Response {
  const body = { type: "about:blank", title: STATUS_CODES[status], status, detail, ...more };
  return new Response(JSON.stringify(body), {
    status,
    headers: { ...headers, "Content-Type": "application/problem+json" },
  });
}

export function problemOf(error: unknown, request: Request, log: Logger): Response {
  if (error instanceof HttpError) return problem(error.status, error.message, error.headers);
  if (error instanceof UsageError) return problem(400, error.message);
  if (error instanceof NotFoundError) return problem(404, error.message);
  if (error instanceof UnavailableError) return problem(503, error.message, { "Retry-After": "5" });
  if (error instanceof BrainError) return problem(422, error.message);
  log.error(`${request.method} ${new URL(request.url).pathname} failed:`, error);
  return problem(500, 'Something went wrong. See "brain logs".');
}
