/** Credentials on their way to a server: in URLs, headers and the arguments of clients. */
import { endOf, type Rule, readAt, type Span } from "./rule.ts";
import { isPlaceholder, isRandom, isSecret, JUDGED_LENGTH } from "./values.ts";

// A password may hold a raw `@` or `/`. After a host, digits and a slash are a port.
const USER_AND_PASSWORD =
  /([^\s/:"'<>[]{0,128}:)([^\s/"'<>]{1,256}|(?!\d{1,5}[/?#,])[^\s"'<>@]{1,64})@[\w[$<{]/y;
const USER_ALONE = /[\w-]{20,256}(?=@)/y;
const HEADER_VALUE = /[\w.~+/=:%|-]+/y;
const ARGUMENT = /"[^"\n]{1,256}"|'[^'\n]{1,256}'|[^\s"'`\\]{1,256}/y;

const url: Rule = {
  hints: ["@"],
  cue: /:\/\//g,
  find(text, cue) {
    const start = endOf(cue);
    USER_AND_PASSWORD.lastIndex = start;
    const [, user = "", password] = USER_AND_PASSWORD.exec(text) ?? [];
    if (password && !isPlaceholder(password)) {
      return [start + user.length, start + user.length + password.length];
    }
    const token = readAt(USER_ALONE, text, start);
    return isRandom(token) ? [start, start + token.length] : undefined;
  },
};

function headOf(text: string, start: number): string {
  return readAt(HEADER_VALUE, text.slice(start, start + JUDGED_LENGTH), 0);
}

function headerValue(text: string, start: number): Span {
  return [start, start + readAt(HEADER_VALUE, text, start).length];
}

const authorization: Rule = {
  hints: ["uthorization", "UTHORIZATION"],
  cue: /authorization\\?["']?\]? {0,8}(?:=>|[:=,]) {0,8}(?:\\?["'`])?(?:(basic|bearer|token|bot|api-?key|key|negotiate|ntlm|ssws) {1,8})?/gi,
  find(text, cue) {
    const value = headOf(text, endOf(cue));
    const isWord = /^[A-Z]?[a-z]{0,15}\.?$/.test(value);
    const secret = cue[1]
      ? !isWord && isSecret("password", value)
      : /\d/.test(value) && isRandom(value);
    return secret ? headerValue(text, endOf(cue)) : undefined;
  },
};

const bearer: Rule = {
  hints: ["earer "],
  cue: /[Bb]earer /g,
  find(text, cue) {
    const value = headOf(text, endOf(cue));
    const secret = value.length >= 16 && isSecret("credential", value);
    return secret ? headerValue(text, endOf(cue)) : undefined;
  },
};

const cookie: Rule = {
  hints: ["ookie", "OOKIE"],
  cue: /cookie(?:\\?["']?(?::| ?=) ?| )(?:\\?["'])?(?=[\w.-]{1,64}=(?:[^\s;]|"))/gi,
  find(text, cue) {
    const start = endOf(cue);
    const pairs = text.slice(start, start + JUDGED_LENGTH * 2).split(/["'`\n]/, 1)[0] ?? "";
    const values = pairs.split(/; ?/).map((pair) => pair.slice(pair.indexOf("=") + 1));
    if (!values.some((value) => isSecret("credential", value) || /^\w*\d\w{2,}$/.test(value))) {
      return undefined;
    }
    const end = /["'`\r\n]|\\[nr"]|$/g;
    end.lastIndex = start;
    return [start, end.exec(text)?.index ?? text.length];
  },
};

const client: Rule = {
  hints: [" -"],
  cue: /(?:curl\b[^\n]{0,200}? (?:-u ?|--user[ =])["']?[^\s:]{0,64}:|(?:mysql|mariadb)[^\n;&|]{0,200}? -p|(?:sshpass|docker login[^\n;&|]{0,200}?) -p ?|redis-cli[^\n]{0,200}? -a )/g,
  find(text, cue) {
    const start = endOf(cue);
    const argument = readAt(ARGUMENT, text, start);
    const quotes = /^["']/.test(argument) ? 1 : 0;
    const span: Span = [start + quotes, start + argument.length - quotes];
    const value = text.slice(...span);
    const isPortMapping = /^\d+:\d+$/.test(value);
    return !isPortMapping && isSecret("password", value) ? span : undefined;
  },
};

export const logins = [url, authorization, bearer, cookie, client];
