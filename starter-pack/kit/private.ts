const TAG = /<(\/?)private\s*>/gi;
const HINT = /<\/?private/i;
const REDACTION = /\[redacted/i;

/** The text without its private passages. They can nest, and an unclosed one hides the rest. */
export function withoutPrivate(text: string): string {
  if (!HINT.test(text)) return text;
  let kept = "";
  let from = 0;
  let depth = 0;
  for (const { 0: tag, 1: closes, index } of text.matchAll(TAG)) {
    const before = text.slice(from, index);
    from = index + tag.length;
    if (depth > 0) {
      depth += closes ? -1 : 1;
    } else if (closes) {
      // Redaction runs first, and in `TOKEN=<private>…` may take the opening tag for the secret.
      const opening = before.search(REDACTION);
      kept += opening < 0 ? before + tag : before.slice(0, opening);
    } else {
      kept += before;
      depth = 1;
    }
  }
  return depth > 0 ? kept : kept + text.slice(from);
}
