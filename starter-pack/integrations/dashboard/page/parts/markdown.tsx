// Markdown becomes elements, token by token. HTML in it stays text, and no image is fetched.
import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { type ComponentChildren, Fragment, h, type VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { amount } from "../format.ts";
import { Code } from "./code.tsx";

/** The lexer is slow on some long texts, so what lies beyond is plain, and shown on request. */
const FORMATTED_LENGTH = 20_000;
const DEEPEST = 20;

// `Token` also allows the tokens of marked's extensions, of which none is used.
const isBuiltIn = (token: Token): token is MarkedToken => "type" in token;

function link(address: string, text: ComponentChildren): VNode {
  if (!/^(https?:\/\/|mailto:)/i.test(address)) return <span title={address}>{text}</span>;
  return (
    <a href={address} title={address} target="_blank" rel="noreferrer noopener">
      {text}
    </a>
  );
}

function table({ header, rows }: Tokens.Table, depth: number): VNode {
  const row = (tag: "th" | "td", cells: Tokens.TableCell[]): VNode => (
    <tr>{cells.map(({ align, tokens }) => h(tag, { class: align }, nodes(tokens, depth)))}</tr>
  );
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a wide table scrolls by keyboard too
    <table tabIndex={0}>
      <thead>{row("th", header)}</thead>
      <tbody>{rows.map((cells) => row("td", cells))}</tbody>
    </table>
  );
}

function node(token: MarkedToken, depth: number): ComponentChildren {
  switch (token.type) {
    case "space":
    case "def":
      return null;
    case "paragraph":
      return <p>{nodes(token.tokens, depth)}</p>;
    case "heading":
      return <h3 class={`level-${token.depth}`}>{nodes(token.tokens, depth)}</h3>;
    case "blockquote":
    case "strong":
    case "em":
    case "del":
      return h(token.type, null, nodes(token.tokens, depth));
    case "br":
    case "hr":
      return h(token.type, null);
    case "list": {
      const items = nodes(token.items, depth);
      return token.ordered ? <ol start={Number(token.start)}>{items}</ol> : <ul>{items}</ul>;
    }
    case "list_item":
      return <li>{nodes(token.tokens, depth)}</li>;
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "table":
      return table(token, depth);
    case "code":
      return <Code text={token.text} info={token.lang} />;
    case "codespan":
      return <code>{token.text}</code>;
    case "link":
      return link(token.href, nodes(token.tokens, depth));
    case "image":
      return link(token.href, `[image: ${token.text || token.href}]`);
    case "html":
      return token.block ? <p class="verbatim">{token.raw.trimEnd()}</p> : token.raw;
    case "text":
      return token.tokens ? nodes(token.tokens, depth) : token.text;
    case "escape":
      return token.text;
  }
}

function nodes(tokens: Token[], depth: number): ComponentChildren {
  return tokens.map((token) =>
    isBuiltIn(token) && depth < DEEPEST ? node(token, depth + 1) : token.raw,
  );
}

function format(text: string): ComponentChildren {
  try {
    return nodes(Lexer.lex(text, { gfm: true, breaks: true }), 0);
  } catch {
    // Thousands of nested quotes overflow the lexer's stack.
    return <p class="verbatim">{text}</p>;
  }
}

export function Markdown({ text }: { text: string }): VNode {
  const [whole, setWhole] = useState(false);
  const start = useMemo(() => h(Fragment, null, format(text.slice(0, FORMATTED_LENGTH))), [text]);
  const rest = text.slice(FORMATTED_LENGTH);
  return (
    <div class="markdown" dir="auto">
      {start}
      {rest && whole && <p class="verbatim">{rest}</p>}
      {rest && !whole && (
        <button type="button" onClick={() => setWhole(true)}>
          Show {amount(rest.length)} more characters
        </button>
      )}
    </div>
  );
}
