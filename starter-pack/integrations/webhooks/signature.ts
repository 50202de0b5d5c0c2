import { createHmac, timingSafeEqual } from "node:crypto";

const digest = (text: string): Buffer => Buffer.from(Bun.SHA256.hash(text, "hex"));
const same = (one: string, other: string): boolean => timingSafeEqual(digest(one), digest(other));

export function sign(body: string | Uint8Array, secret: string): string {
  return `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
}

/** GitLab sends the secret itself, and others an HMAC of the body, with or without its prefix. */
export function isSigned(headers: Headers, body: Uint8Array, secrets: string[]): boolean {
  const given = headers.get("x-hub-signature-256") ?? headers.get("x-webhook-signature");
  if (given !== null) {
    const signature = given.toLowerCase().replace(/^(sha256=)?/, "sha256=");
    return secrets.some((secret) => same(signature, sign(body, secret)));
  }
  const token = headers.get("x-gitlab-token");
  return token !== null && secrets.some((secret) => same(token, secret));
}
