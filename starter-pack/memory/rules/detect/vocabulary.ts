/** The classes of English words that the shapes of rules are built from. */
import { oneOf, pattern } from "./pattern.ts";

/** What an assistant can be told to do. */
export const VERB =
  oneOf(`add address adhere aim alias annotate answer append apologi[sz]e apply ask assume
  avoid back base be branch break build bump bundle cache call cap catch change check choose cite clean
  comment commit compile configure confirm consult convert copy cover create cut declare default
  define delete deploy describe do document double[-_]check drop edit end ensure err escape explain
  export extract fail favou?r fetch finish fix flag follow force[-_]push format generate get give go
  group guess handle hard-?code import include indent inline install keep label lead leave let limit
  link lint list load log look lowercase make mark match mention merge mock modify move name note
  open order organi[sz]e pass pick pin place plan prefer prefix prepend present print propose provide
  pull push put quote raise reach read rebase rebuild record reference reformat regenerate rely
  remove rename reply report re-?run respond restart return reuse review rewrite route run save say
  scope search send separate set show sign skip sort speak specify spell split squash stage start
  stay stick stop store structure suggest attach post notify bother summari[sz]e switch sync tag take talk target tell test
  think throw touch treat try type typecheck update use validate verify wait warn work wrap write`);

/** What a person or a team does as a matter of course. */
export const HABIT = pattern`\b(?:use|prefer|write|follow|keep|put|name|deploy|run|do|avoid|squash|
  rebase|store|format|indent|commit|merge|push|test|pin|prefix|stick|allow|mock|target|support|log|
  wrap|require|manage|lint|branch|release|ship|sign|import|handle|document|call|track|install|build|
  version|validate|treat|favou?r|separate|sort|review)s?\b`;

/** Work that comes up in every task, as a verb or a noun. */
export const CHORE = oneOf(`commit(?:s|ting)? push(?:ing)? merg(?:e|ing) open(?:ing)? writ(?:e|ing)
  add(?:ing)? creat(?:e|ing) nam(?:e|ing) review(?:ing)? refactor(?:ing)? touch(?:ing)?
  chang(?:e|ing) edit(?:ing)? mak(?:e|ing) fix(?:ing)? install(?:ing)? generat(?:e|ing)
  updat(?:e|ing) answer(?:ing)? explain(?:ing)? delet(?:e|ing) modify(?:ing)? deploy(?:ing)?
  releas(?:e|ing) suggest(?:ing)? finish(?:ing)?_an? work(?:ing)?_(?:on|with|in)`);

/** What a running program does, so that an order to do it may be a requirement. */
export const RUNTIME_VERB = oneOf(`return throw raise show display render redirect retry send
  emit hide reject accept allow block crash exit fall cache round sort trim refresh reload reset
  scroll open close fire trigger disable enable highlight select load store log print output
  submit exceed overwrite charge expire default respond_with`);

/** The things of the trade. An order about these is about how to work, not about the product. */
export const CRAFT =
  oneOf(`commits commit_(?:messages?|subjects?|titles?) (?:error|log)_messages urls prs? pull_requests?
  branch(?:es)? changelog comments docstrings? jsdoc docs documentation tests test_files?
  (?:unit|integration|e2e)_tests? code functions methods classes variables constants names naming
  identifiers imports exports modules components hooks types type_(?:hints|annotations) interfaces
  enums migrations? dependenc(?:y|ies) deps packages libraries endpoints scripts files filenames
  fixtures mocks? helpers styles semicolons tabs spaces quotes indentation emojis? em[-_]dashes
  answers replies explanations summaries preamble apologies bullet_points markdown var any(?=_types?|_in\\b|$)
  console\\.logs? print_statements ternar(?:y|ies) globals magic_numbers todos? secrets credentials
  force[-_]push(?:es|ing)? main master lock_?files? linter formatter sudo inline_styles raw_sql
  snake.?case camel.?case pascal.?case kebab.?case unwrap co-?author\\w* strings lines changes
  diffs abstractions? css sql queries config logger logging spelling comprehensions
  logic controllers handlers frameworks orms?
  assertions exceptions timestamps env_vars? ci`);

/** Each line holds alternatives: to choose one of them is to give up the others. */
export const RIVALS = `npm pnpm yarn bun
  pip poetry uv pipenv conda pdm
  tabs spaces
  single double
  jest vitest mocha jasmine ava
  pytest unittest nose
  playwright cypress selenium puppeteer
  prettier biome dprint
  eslint biome oxlint
  black ruff yapf autopep8
  flake8 ruff pylint
  mypy pyright
  webpack vite rollup esbuild parcel
  maven gradle
  docker podman
  axios fetch ky
  requests httpx aiohttp
  moment dayjs luxon
  redux zustand mobx jotai
  prisma drizzle typeorm sequelize
  postgres mysql sqlite mongodb
  tailwind bootstrap sass
  typescript javascript
  bash zsh fish powershell
  grep rg ripgrep
  rebase merge
  snakecase camelcase pascalcase kebabcase
  british american
  english german french spanish russian chinese japanese portuguese italian dutch`
  .split("\n")
  .map((line) => line.trim().split(" "));

export const TOOL = oneOf(`${RIVALS.flat().join(" ")} lodash jquery pathlib python3 npx const`);

/** Words that tie a sentence to what is on the screen now. */
export const POINTING =
  oneOf(`this that these those it them here there the_(?:first|second|third|last)
  other latter former option approach one(?!-) yours earlier previous`);

/** What people say before they come to the point. */
export const LEAD_IN =
  oneOf(`no+(?=[,.!:;—]|_[—–-]|_(?:no|we|i|it|use|you|don't|the|this|always|never|please)\\b)
  nope nah wrong yes yeah yep ok okay alright right good great
  nice cool thanks thx hey hi oh ah ugh argh hmm well so and but also plus then just please pls plz
  kindly btw by_the_way actually again seriously honestly personally really dude man look listen
  wait sorry anyway important importantly ps p\\.s nit one_more_thing(?:_for)? remember_to(?!_use) do_me_a_favou?r it's_(?:very_|really_)?(?:important|essential|critical)_(?:to|that_(?:you|we))
  i(?:'ve)?_changed_my_mind though
  make_sure_(?:to|(?:that_)?you) be_sure_to try_to (?:can|could|would|will)_you let's lets
  i(?:'d|_would)?_(?:want|need|like|expect)_you_to you_(?:should|must|need_to|have_to)
  we_(?:should|must|need_to|have_to)`);

const SPELLINGS: [RegExp, string][] = [
  [/[’‘]/g, "'"],
  [/\*+/g, ""],
  [/\b(?:do not|dont|dnt|do n't)\b/g, "don't"],
  [/\b(does|should|must|is|(?<!you )are)(?: not|nt)\b/g, "$1n't"],
  [/\b(?:allways|alwyas|alwasy|alway|alwais)\b/g, "always"],
  [/\b(?:nevar|nver|neever)\b/g, "never"],
  [/\b(?:perfer|preffer|prefere)\b/g, "prefer"],
  [/\b(?:remeber|rember|remmember)\b/g, "remember"],
  [/\b(every|any)time\b/g, "$1 time"],
  [/\bid (?=rather|prefer|like)/g, "i'd "],
  [/\bu\b/g, "you"],
  [/\bur\b/g, "your"],
  [/\byoure\b|\byou are\b/g, "you're"],
  [/\b(can|won)t\b/g, "$1't"],
  [/\s+/g, " "],
];

/** Lower case, with contractions and frequent slips in one spelling. */
export function respell(text: string): string {
  return SPELLINGS.reduce((result, [from, to]) => result.replace(from, to), text.toLowerCase());
}
