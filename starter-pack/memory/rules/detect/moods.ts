/** The ways in which an English clause tells somebody what to do, by how lasting each sounds. */
import { WORKPLACE } from "./english-cues.ts";
import { anyOf, pattern } from "./pattern.ts";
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
  would|could|will|can|have \w+(?:ed|en|ne)|more|less|fewer|ok|empty|zero|green|red|slow|late|when|after|before|enough|ever|always|fail|crash|
  forget (?:how|what|which|where)|\w+(?<!e)ed|\w*[^su\W]s|\w{3,}ing|q+)\b`;
const ANY_VERB = pattern`${ADVERB}(?!${NO_VERB})[a-z]+`;
const COMMAND = pattern`(?:don't |you (?:mustn't|shouldn't) |not to |not |to |never )?${ADVERB}${VERB}
  (?! (?:is|are|was|has|fails?|failed|\w+ (?:is|was) (?:broken|failing))\b|:)`;
const WE = pattern`(?:we|(?:our|my|the) (?:whole )?team|(?:this|our) ${WORKPLACE}|everyone here)`;
const NORM = pattern`(?:convention|rule(?: of thumb)?|policy|preference|standard|style(?: guide)?|
  practice|workflow|norm|guideline|naming \w+)s?`;
/** An occasion that comes again and again. */
const OCCASION = pattern`(?:(?:whenever|(?:every|each|any) time) 
  (?:you|we|possible|\w+ing|i (?:ask|say|tell|give|paste|request|mention)|there's an?|
    (?:an?|the) (?:\w+ ){1,2}(?:changes|is (?:added|changed|touched|updated|modified|fixed|merged)))|
  (?:when|if) (?:i (?:say|ask for|type)|in doubt|(?:you're )?(?:ever )?(?:unsure|not sure|uncertain)|
    you ever)|wherever (?:possible|you|we)|where possible|
  (?:before|after|with|for|on|at the (?:end|start) of) (?:\w+ing )?(?:each|every|any) (?:\w+ )?
    (?:${CHORE}|${CRAFT}|task|feature|session|reply|response|file$)|
  (?:when|before|after(?= \w+ing an?y? | you \w+ an?y? )|prior to|if(?= you \w+ an?y? )) (?:you(?:'re)? )?${CHORE}
    (?! (?:the|this|that|it|these|those|my)\b|,? .*\b(?:let me|show me|my|this|these)\b)|
  (?:for|in) (?:all |any )?new (?:\w+ )?${CRAFT})\b`;
/** What is to be done then. With no comma before it, only a known verb shows where it begins. */
const THEN = pattern`(?:[,:] ?(?!(?:just )?let me know)(?:(?:also|then|you should|you must|you need to|i want you to|remember to) )*
  (?:${COMMAND}|i (?:want|mean|expect)|we ${HABIT}|(?!an? |my |our |\w+ (?:is|are)\b)${ANY_VERB} (?:the|an?|me)\b)|
  (?<!\b(?:you|we|to|i|and|or)) (?:we ${HABIT}|(?:always|never|please|don't) ${VERB}|make sure|(?:use|run) \w|
    ${VERB} (?:the|an?|me)\b))`;

/** "Our convention is", "it's team policy". */
const DECLARED = pattern`(?:
  (?:our|my|(?:the )?(?:team|house|project|repo|company)(?:'s)?) (?:\w+ ){0,2}${NORM}
    (?: here| for [\w ]+)? (?:is|are|requires?|forbids?|bans?|mandates?|has always been)|
  the (?:\w+ )?${NORM} (?:here|,) is|it's an? (?:\w+ )?${NORM} (?:here )?that|
  the (?:convention|rule) is(?= to | that |:| q| \w+.?case)|
  it's (?:our|my|team|company) ${NORM}|my preferred [\w ]+ is|the way we [\w ]+ is)
  (?! (?:not|broken|failing|too|wrong|unclear|option|the (?:first|second|latter)|\w+ing)\b)`;

const ABSOLUTE = anyOf(
  pattern`(?:always|never|don't(?: you)? ever|only ever)
    (?:,? (?:ever|always|under any circumstances?))*,? ${ANY_VERB}`,
  pattern`(?:you|we)(?:'re|n't| are)? (?:not (?:allowed |supposed |permitted )to|(?<='re )not to|
    forbidden|never to|always supposed to|(?:should|must|are to) (?:always|never)|
    (?:can|may) never(?! tell| know| be)|(?:shouldn't|mustn't) ever) (?!have \w+(?:ed|en|ne)\b)\w`,
  pattern`(?:under no circumstances?|at no point|on no account|refrain from|default to(?! the)) \w`,
  pattern`(?:make (?:it|this) (?:a |standard )(?:habit|rule|point|practice)|make a habit|
    get in(?:to)? the habit|call me(?! when| if)|address me) \w`,
  pattern`${WE} (?:always|never|don't ever) 
    (?!(?:get|see|have|end|hit|reach|receive|seem|run into|know|forget)\b)(?:${ANY_VERB}|${HABIT}) \w`,
  pattern`i (?:always|never) (?:want(?! to know| to see th)|like|go with|${HABIT}(?! into| the wrong| th[ia]))\b`,
  pattern`(?:i'd|it'd|it would) (?:\w+ ){1,4}if you(?: could|'d| would)? (?:always|never|stopped)`,
  DECLARED,
  /it's always \S+ here|you no longer (?:need|have) to \w/,
  pattern`${OCCASION}.*?${THEN}`,
  pattern`(?:when(?:ever)?|where(?:ver)?|if) (?:possible|in doubt|unsure) ${COMMAND}`,
  pattern`(?!let\b)(?:${COMMAND}|i (?:want|expect)).* (?:${OCCASION}|by default$|every (?:single )?time,)`,
  pattern`(?:only|don't) ${VERB}.* (?:when|if|unless) (?:i (?:\w+ly )?(?:ask|say|tell)|asked|told)\b`,
  /stop \w+ing .* (?:every time|all the time|everywhere)$/,
  pattern`(?:don't |no )${ADVERB}[\w-]+\b.*\b(?:without (?:asking|checking with|telling|running|
    (?:my |explicit )+\w+|permission|approval)|any ?more$|ever$|globally$|at all$)`,
  /(?:ask|check with|confirm with|tell|warn)(?: me)?(?: first)? before (?:you |any|\w+ing)/,
  pattern`(?:be|keep (?:your |the |all )?(?:answers|replies|responses|explanations|summaries)) 
    (?:more |less )?(?:short|brief|concise|terse|verbose|direct)`,
);

/** A kind of thing that is worked on, as against one such thing or a part of the product. */
const KIND = pattern`(?!(?:the|this|that|these|those|it|i|we|you|some|both|no) )(?:
  (?:[\w/.-]+ ){0,3}${CRAFT}(?: (?:titles|names|descriptions|messages))?|(?:every|each|any) (?:new \w+|(?:\w+ )?
  (?:commit|pr|function|change|fix|feature|module|class|method|script|test|migration)))
  (?: (?:in|for|to|you|that|which) [\w ]{3,25}?| here)?`;
const FEELING = pattern`(?:hate|dislike|can't stand|don't like|like|love|despise)`;

const CUSTOM = anyOf(
  pattern`${WE} (?:don't |doesn't )?${ADVERB}(?:\w+-)?${HABIT} (?!into|out|have|to be|not\b)\S`,
  pattern`we(?:'re| are) (?:an? \S+ (?:shop|team|house)|(?:using|on) \S+.*\b(?:not|now|here)\b)`,
  pattern`we(?:'ve| have)? (?:(?:switched|moved|migrated) (?:from \S+ )?(?:over )?to ${TOOL}|no longer use|
    (?:agreed|decided) (?:to (?:always|never|keep|avoid|stick)|never to|not to use)|stopped using|standardi[sz]ed on)`,
  pattern`(?:i |(?:i'd|i would) (?=.*${CRAFT}|.*${TOOL}))?${ADVERB}(?:prefer|favou?r) 
    (?!an? (?!.*${CRAFT})|(?:the|your|not|if|it|which\w*|what\w*|to (?:do|wait|go|start|keep th\w+))\b)\S`,
  pattern`i(?:'d| would) (?:much )?rather (?:you|have|see) \w`,
  pattern`i(?:'d)? (?:prefer|like|love) (?:it )?(?:if|when) you\b`,
  pattern`i (?:generally|usually|normally|typically) (?:want|like|go with|use|write) \w`,
  pattern`i ${ADVERB}(?:like|love) (?!the\b|how|what|your|where)\S.*\b(?:better|over|more than|to be)\b`,
  pattern`i ${ADVERB}${FEELING} (?:(?:it )?when you|my \w+ \w|(?!the\b|your|how|what|seeing)(?:\S+ ){0,3}${CRAFT})`,
  pattern`i(?:'m| am) not a (?:big )?fan of (?!the\b)|i (?:can't stand|hate) (?:\w+ )?\w+s$`,
  pattern`(?:it )?(?:drives me \w+|annoys me|bugs me|is annoying) when you`,
  pattern`i (?:don't(?: ever)?|never) want (?:you (?:to )?\w+|(?:to see |(?!to ))(?:\S+ ){0,3}${CRAFT})`,
  pattern`i(?:'d)? (?:want|expect|like) (?:all|every) (?:\w+ )?(?:${CRAFT}|commit|function|change)`,
  pattern`i (?:only )?use (?:${TOOL}|\S+,? not\b)`,
  pattern`(?:stop|quit) (?!\w*thing|running the|working|trying|guessing and|\w+ating(?:,|$))\w{2,}ing\b
    (?! and\b| so (?:much|many)| the (?!${CRAFT}))`,
  pattern`you (?:keep (?!going|getting|failing)\w+ing|always forget|forgot again) \w`,
  pattern`no more (?!errors|bugs|failures|warnings|issues|questions|changes|\w+ (?:needed|left))\w`,
  pattern`${KIND} (?:(?:should|must|shouldn't|mustn't|ha(?:ve|s) to|are to)
    (?! (?:now|already|still|pass|work|fail|
      be (?:passing|green|fine|ok|fixed|there|done|working|updated to|installed|moved|renamed|removed)))|
    (?<=^our .*)use|
    (?:needs?|gets?|requires?) (?:an?|at least|its own|to (?:have|include|start|follow|come))|
    (?:always )?(?:go(?:es)?|lives?|belongs?) (?:in|under|next|into|beside|alongside|through|at|to)|
    (?:is|are) (?:always|never) (?!\w+ing|slow|run\b|called|empty|red|wrong|out|null|stale|late)|
    are (?:written|named|kept|prefixed)|follow (?:the|our))\b`,
  pattern`(?:all|every) (?:\w+ ){1,3}(?:must|should|ha(?:s|ve) to) (?:use|follow|go through|
    be (?:documented|tested|reviewed|typed|named|written|versioned|signed))`,
  pattern`(?!(?:the|this|that|it|they|users?|customers?|admins?)\b)(?:\w+ )?\w+s (?:should|must) (?:always|never)`,
  pattern`.*\b(?:is|are)(?:n't allowed| (?:forbidden|banned|off[ -]limits|a no-go))\b`,
);

const CORRECTION = anyOf(
  pattern`don't ${ADVERB}(?:use|add|write|put|leave|commit|push|mock|include|create|hard-?code|introduce|
    import|force|amend|end|swallow|abbreviate|mention|install|apologi[sz]e|prefix|wrap|rely|disable|suggest)\b`,
  pattern`avoid\b|no (?!more )(?:\S+ )?${CRAFT}(?! (?:needed|necessary|required|were|are|found|so far|yet))|only use\b|stick (?:to|with)\b`,
  pattern`(?:(?:use|it's|run) \S+(?: \S+){0,4}|${TOOL}),? (?:and )?(?:not|never|instead of|rather than) \S`,
  pattern`it's ${TOOL} here|use (?:\S+ )?(?:${TOOL}|${CRAFT}).*\b(?:for (?!the\b)\w+|only|everywhere)\b`,
  pattern`(?!(?:the|it|this|that|i)\b).*\b${TOOL},? not ${TOOL}`,
);

const ORDER = pattern`^(?:${COMMAND}|no \w|you (?:can|may|(?:don't|no longer) (?:need|have) to) \w|
  i(?:'d)? (?:want|like|expect|use|prefer) (?!to )\w)`;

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
