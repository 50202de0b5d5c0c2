/** The ways in which an English clause tells somebody what to do, by how lasting each sounds. */
import { WORKPLACE } from "./english-cues.ts";
import { pattern } from "./pattern.ts";
import { CHORE, CRAFT, HABIT, TOOL, VERB } from "./vocabulary.ts";

/**
 * - `absolute`: "never push to main", "whenever you add a route, document it"
 * - `custom`: "I prefer tabs", "we use pnpm", "tests go in spec/", "stop apologising"
 * - `correction`: "don't use var", "yarn, not npm"
 * - `order`: "keep it short"
 */
export type Mood = "absolute" | "custom" | "correction" | "order";

const ADVERB = pattern`(?:(?:ever|only|just|also|always|really|generally|usually|strictly|first|
  normally|typically|absolutely|automatically|manually|directly|explicitly|blindly|silently|
  strongly|personally|much|now|all|please|tend to|try to),? )*`;
/** What follows "always" or "never" in a remark that has lost its subject: "never seen that". */
const NO_VERB = pattern`(?:mind|the|an?|on|in|at|with|been|seen|heard|had|got|was|did|done|made|has|
  thought|knew|saw|felt|found|ran|took|wrote|came|went|said|meant|gonna|again|true|false|null|same|
  is|and|or|it|that|this|i|we|you|worry|good|nice|fun|happy|too|so|something|one|there|here|up|off|
  ok|empty|zero|green|red|slow|late|when|after|before|enough|ever|always|works?|fail|crash|
  forget (?:how|what|which|where)|\w+(?<!e)ed|\w*[^su\W]s|\w{3,}ing|q+)\b`;
const ANY_VERB = pattern`${ADVERB}(?!${NO_VERB})[a-z]+`;
const COMMAND = pattern`(?:don't |you (?:mustn't|shouldn't) |not to |not |to |never )?${ADVERB}${VERB}
  (?! (?:is|are|was|has|fails?|failed|\w+ (?:is|was) (?:broken|failing))\b|:)`;
const WE = pattern`(?:we|(?:our|my|the) team|(?:this|our) ${WORKPLACE}|everyone here)`;
const NORM = pattern`(?:convention|rule(?: of thumb)?|policy|preference|standard|style(?: guide)?|
  practice|workflow|norm|guideline)s?`;
/** An occasion that comes again and again. */
const OCCASION = pattern`(?:(?:whenever|(?:every|each|any) time) 
  (?:you|we|possible|\w+ing|i (?:ask|say|tell|give|paste|request|mention))|
  (?:when|if) (?:i (?:say|ask for|type)|in doubt|(?:you're )?(?:ever )?(?:unsure|not sure|uncertain)|
  you ever)|wherever (?:possible|you)|where possible|
  (?:before|after|with|for|on|at the (?:end|start) of) (?:\w+ing )?(?:each|every|any) (?:\w+ )?
  (?:${CHORE}|${CRAFT}|task|feature|file|session|reply|response|function)|
  (?:when|before|after|prior to) (?:you(?:'re)? )?${CHORE}(?! (?:the|this|that|it|these|those|my)\b)|
  (?:for|in) (?:all |any )?new (?:\w+ )?${CRAFT}|for all ${CRAFT})\b`;

const ABSOLUTE = pattern`^(?:
  (?:always|never|don't(?: you)? ever|only ever)(?:,? (?:ever|always|under any circumstances?))*,? 
    ${ANY_VERB}|
  (?:you|we)(?:'re|n't| are)? (?:not (?:allowed |supposed |permitted )?to|forbidden|never to|
    always supposed to|(?:should|must|can|may|will) (?:always|never)|(?:shouldn't|mustn't) ever) \w|
  (?:under no circumstances?|at no point|on no account|refrain from|default to(?! the)) \w|
  (?:make it a (?:habit|rule|point)|make a habit|get in(?:to)? the habit|call me(?! when| if)|
    address me) \w|
  ${WE} (?:always|never|don't ever) (?!(?:get|see|have|end|hit|reach|receive|seem|run into|know)\b)
    (?:${ANY_VERB}|${HABIT}) \w|
  i (?:always|never) (?:want(?! to know)|like|go with|${HABIT}(?! into))\b|
  (?:i'd|it'd|it would) (?:\w+ ){1,4}if you(?: could|'d| would)? (?:always|never|stopped)|
  (?:(?:our|my|the (?:team|house|project|repo|company)(?:'s)?|team|company) (?:\w+ ){0,2}${NORM}
    (?: here| for [\w ]+)? (?:is|are|requires?|forbids?|bans?|mandates?|has always been)|
    the (?:\w+ )?${NORM} (?:here|in this \w+) is|the (?:convention|rule) is(?= to | that |:| q| \w+.?case)|
    it's (?:our|my|team|company) ${NORM}|my preferred [\w ]+ is|the way we [\w ]+ is)
    (?! (?:not|broken|failing|too|wrong|unclear|\w+ing)\b)|
  it's always \S+ here|
  ${OCCASION}.*?(?:[,:] ?| (?=always|never|please|make sure|use |run |add |update |ask |(?<!you )\w+ the ))
    (?:(?:also|then|you should|you must|you need to|i want you to|remember to) )*
    (?:${COMMAND}|i (?:want|mean|expect)|we ${HABIT})|
  (?!when(?:ever)? (?:you|we)|\w+ time (?:you|we))${OCCASION} ${COMMAND}|
  ${COMMAND}.* (?:${OCCASION}|whenever the \w+ changes|by default$)|
  (?:don't |no )${ADVERB}[\w-]+\b.*\b(?:without (?:asking|checking with|telling|running|
    (?:my |explicit )+\w+|permission|approval)|any ?more$|ever$)|
  (?:ask|check with|confirm with|tell|warn)(?: me)?(?: first)? before (?:you |any|\w+ing)|
  (?:be|keep (?:your |the |all )?(?:answers|replies|responses|explanations|summaries)) 
    (?:more |less )?(?:short|brief|concise|terse|verbose|direct))`;

/** A kind of thing that is worked on, as against one such thing or a part of the product. */
const KIND = pattern`(?!(?:the|this|that|these|those|it|i|we|you|some|both|no) )(?:
  (?:[\w/.-]+ ){0,3}${CRAFT}|(?:every|each|any) (?:new \w+|(?:\w+ )?
  (?:commit|function|change|fix|feature|module|class|method|script|test|migration)))
  (?: (?:in|for|to|you|that|which) [\w ]{3,25}?| here)?`;
const FEELING = pattern`(?:hate|dislike|can't stand|don't like|like|love|despise)`;

const CUSTOM = pattern`^(?:
  ${WE} (?:don't |doesn't )?${ADVERB}${HABIT} (?!into|out|have|to be|not\b)\S|
  we(?:'re| are) (?:an? \S+ (?:shop|team|house)|(?:using|on) \S+.*\b(?:not|now|here)\b)|
  we(?:'ve| have)? (?:(?:switched|moved|migrated) (?:from \S+ )?(?:over )?to ${TOOL}|no longer use|
    (?:agreed|decided) (?:to always|never to|not to use|to never)|stopped using|standardi[sz]ed on)|
  (?:i |i'd |i would )?${ADVERB}(?:prefer|favou?r) (?!the\b|to (?:do|wait|go|start|keep th)|not\b|if\b)\S|
  i(?:'d| would) (?:much )?rather (?:you|have|see) \w|
  i ${ADVERB}(?:like|love) (?!the\b|how|what|your|where)\S.*\b(?:better|over|more than|to be)\b|
  i ${ADVERB}${FEELING} (?:(?:it )?when you|my \w+ \w|(?!the\b|your|how|what)(?:\S+ ){0,3}${CRAFT})|
  i(?:'m| am) not a (?:big )?fan of (?!the\b)|i (?:can't stand|hate) (?:\w+ )?\w+s$|
  (?:it )?(?:drives me \w+|annoys me|bugs me|is annoying) when you|
  i (?:don't(?: ever)?|never) want (?:you (?:to )?\w+|(?:to see |any )?(?:\S+ ){0,2}${CRAFT})|
  i(?:'d)? (?:want|expect|like) (?:all|every) (?:\w+ )?(?:${CRAFT}|commit|function|change)|
  i (?:only )?use (?:${TOOL}|\S+,? not\b)|
  (?:stop|quit) (?!\w*thing|running the|working|trying|guessing and)\w{2,}ing\b(?! and\b)|
  you (?:keep (?!going|getting|failing)\w+ing|always forget|forgot again) \w|
  no more (?!errors|bugs|failures|warnings|issues|questions|changes|\w+ (?:needed|left))\w|
  ${KIND} (?:(?:should|must|shouldn't|mustn't|ha(?:ve|s) to|are to)
    (?! (?:now|already|still|pass|work|fail|be (?:passing|green|fine|ok|fixed|there|done|working)))|
    (?:needs?|gets?|requires?) (?:an?|at least|its own|to (?:have|include|start|follow|come))|
    (?:always )?(?:go(?:es)?|lives?|belongs?) (?:in|under|next|into|beside|alongside|through|at|to)|
    (?:is|are) (?:always|never) (?!\w+ing|slow|run\b|called|empty|red|wrong|out|null|stale|late)|
    are (?:written|named|kept|prefixed))\b|
  (?!(?:the|this|that|it|they|users?|customers?|admins?)\b)(?:\w+ )?\w+s (?:should|must) (?:always|never)|
  .*\b(?:is|are)(?:n't allowed| (?:forbidden|banned|off[ -]limits|a no-go))\b)`;

const CORRECTION = pattern`^(?:
  don't ${ADVERB}(?:use|add|write|put|leave|commit|push|mock|include|create|hard-?code|introduce|
    import|force|amend|end|swallow|abbreviate|mention|install|apologi[sz]e)\b|
  avoid\b|no (?!more )(?:\S+ )?${CRAFT}|only use\b|stick (?:to|with)\b|
  (?:(?:use|it's|run) \S+(?: \S+){0,4}|${TOOL}),? (?:and )?(?:not|never|instead of|rather than) \S|
  it's ${TOOL} here|use (?:\S+ )?(?:${TOOL}|${CRAFT}).*\b(?:for (?!the\b)\w+|only|everywhere)\b|
  (?!(?:the|it|this|that|i)\b).*\b${TOOL},? not ${TOOL})`;

const ORDER = pattern`^(?:${COMMAND}|no \w|you (?:can|may|don't need to) \w|i(?:'d)? (?:want|like|expect) \w)`;

const MOODS: [Mood, RegExp][] = [
  ["absolute", ABSOLUTE],
  ["custom", CUSTOM],
  ["correction", CORRECTION],
  ["order", ORDER],
];

/** `clause` is respelled, and has no lead-in. */
export function moodOf(clause: string): Mood | undefined {
  return MOODS.find(([, shape]) => shape.test(clause))?.[0];
}
