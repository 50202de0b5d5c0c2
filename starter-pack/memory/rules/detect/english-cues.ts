/** Phrases that tell how long an English sentence is meant to hold, and for whom. */
import { pattern } from "./pattern.ts";

export const WORKPLACE = pattern`(?:repo|repository|monorepo|project|code ?base|team|company|org|app|service|library|workspace)`;

/** It is said to hold in every project. */
export const GENERAL = pattern`\b(?:(?:all|every|any|each)(?: of)?(?: my| our| the)?(?: other)? 
  (?:projects?|repos?|repositor(?:y|ies)|code ?bases?)|across (?:my |our )?(?:projects|repos)|
  (?:regardless of|no matter|whatever|whichever) (?:the |which |what )?(?:project|repo)|
  (?:global|general) (?:rule|preference)|in general|everywhere i work|not just (?:here|this \w+))\b|
  ^(?:globally|everywhere)\b`;

/** It is said to hold from now on. */
export const LASTING = pattern`\b(?:from (?:now|here|today|this point) ?(?:on(?:wards?| out| in)?|
  forward)|(?:going|moving) forwards?(?! with| from)|henceforth|hereafter|in (?:the )?future(?! versions?| releases?)|
  (?!(?<=\w )for future (?:reference|use)$)(?:for|in) (?:all |any )?(?:my )?future(?! versions?| releases?)(?: \w+)?|(?<=all |any )future|for the future|(?:for )?next time(?! (?:it|i|the|we)\b)|
  as a (?:general |standing )?(?:rule(?: of thumb)?|habit|principle|policy|matter of \w+)|at all times|
  (?:by|per) convention|no exceptions|without exception|ever again|starting (?:now|today)|
  (?:unless|until) (?:i (?:say|tell you)|told) otherwise|from this (?:day|moment)(?: on)?|
  permanently(?=[,:])|in (?:every|all) (?:session|conversation|chat)s?|(?<=, )(?:every (?:single )?time|always|ever)$)|${GENERAL}`;

/** It is said to be how things are done in this place. */
export const LOCAL = pattern`\b(?:(?:in|for|on|across|throughout|within) (?:this|our|my) 
  (?:whole |entire )?${WORKPLACE}|around here|(?:repo|project)-wide|anywhere in)\b`;

/** The person has had to say it before. */
export const SAID_BEFORE = pattern`\b(?:how (?:many times|often) (?:do|must|have|did) i(?: \w+){0,4}|
  i(?:'ve| have)?(?: already)? (?:told|asked) you(?: (?:this|before|already|twice|\w+ times))*|
  i(?:'ve| have)? (?:already said|(?:said|mentioned) (?:this |it )?(?:before|twice|\w+ times(?: now)?))|
  i keep (?:telling|asking|reminding) you|
  for the (?:last|\w+th|third|second) time|(?:second|third|\w+th) time i(?:'m|'ve| have)? \w+ (?:this|you|it)|
  (?:like|as) i (?:always say|said before)|
  you did it again|don't do (?:that|this|it) again|(?<=(?:^|please |and |, )(?:don't|never) .{3,80} )again$|(?:^|^once )again(?=[:,]))\b`;

/** A label in front of something to keep. */
export const LABEL = pattern`^(?:(?:a |one |another |quick |small )?(?:
  (?:(?:new|standing|permanent|house|team|project|repo|general|global|hard|golden|ground|code|
  coding|style|naming|personal|my|our) )+(?:rule(?: of thumb)?|convention|policy|preference|style|
  standard|guideline|instruction|note)|rule(?: of thumb| #?1| number one)?|convention|policy|preference|
  lesson learned|(?:thing|something) to (?:remember|keep in mind))s?
  (?: here| (?:for|in) [\w ]{3,25})?\s?(?::| - | — )|
  (?:change of|new) (?:policy|rule|convention)\b|
  (?:remember|memori[sz]e)(?: this| that)?\s?[:—-]|remember to (?=use|never|not)|
  (?:remember|don't forget|never forget) that\b(?! (?:bug|error|time|issue|thing)\b)|
  remember (?=we |i |i'm |our |my )|(?:keep|bear) in mind\b(?: that)?|
  for (?:future reference|the record)\b|note (?:for (?:the future|later|next time)|to self)\b|
  (?:heads[ -]up|note|tip) for (?:next time|the future)|(?:make a|take) note(?: that\b|(?=:))|(?:save|add) (?:this )?to (?:your )?memory\b)`;

const ASIDE = pattern`^(?:fyi|(?:just )?so you know|heads[ -]up|note|(?:just )?(?:a )?(?:quick )?reminder(?: that)?|remember(?=,))\b`;

/** Phrases that make more of whatever they stand with, and by how much. */
export const MARKS: [phrase: RegExp, weight: number][] = [
  [LABEL, 4],
  [ASIDE, 1],
  [LASTING, 3],
  [SAID_BEFORE, 2],
  [LOCAL, 2],
];

/** An order that can be followed again and again, as "fix it" cannot. */
export const HABITUAL = pattern`^(?:to )?(?:don't|not|no|never|only|use|prefer|avoid|keep|stick|
  follow|put|name|indent|ask|write(?! (?:an?|the|me)\b)|run(?=.* (?:before|after|with)\b))\b`;

/** How a thing is done, said without an order. */
export const PRACTICE = pattern`\b(?:is|are) (?:stored|written|named|called|kept|done|handled|managed|
  formatted|generated|spelled|prefixed)\b|, (?:not|never) |\b(?:go(?:es)?|lives?|belongs?) (?:in|under)\b|
  \b(?:only|must|follows?)\b`;

/** Something is wrong, so what stands with it is background. */
export const TROUBLE = pattern`\b(?:(?:is|are|'s) (?:broken|failing|slow|down|not working)|
  (?:isn't|doesn't|won't|not) work\w*|fails|crashes|throws|times out|hangs)\b`;

/** How things stand at the moment. */
export const NEWS = pattern`^(?:i (?:haven't|have not|just|already|only have|changed|did)|i've|
  we (?:just|already|haven't|changed|were|did)|(?:the|our|my) (?:goal|task|aim|problem|issue|point))\b|
  \b(?:broken|failing|down|currently|earlier|yesterday|looks?)\b`;

/** A sentence that only says that its neighbour is to last. */
export const ANNOUNCES_NEXT = pattern`^(?:remember this|new rule|for future reference|from now on|
  going forward)\W*$`;
export const FORBIDS_LAST = pattern`(?:(?:don't(?: ever)?|never) do (?:that|this|it)(?: ever)? 
  (?:again|any ?more)|never do (?:that|this)|stop doing (?:that|this))`;
export const CONFIRMS_LAST = pattern`^(?:please )?(?:remember (?:that|this|it)|
  keep (?:that|this) in mind|always|ever|every time|no exceptions|${FORBIDS_LAST}|
  (?:that's|this is) (?:a|the|our) (?:\w+ )?(?:rule|convention|policy)|
  (?:that|this|same) (?:goes|applies|holds) (?:for|to) (?:all|every)\b.*)
  (?: (?:for|in) (?:the )?future| from now on| going forward| for next time| here)?\W*$`;

/** It is for this task only. */
export const PASSING = pattern`\b(?:for (?:now|the moment|the time being|today|tonight|once)|
  right now|at the moment|(?<!from |starting )today|tonight|tomorrow|yet|temporar(?:y|ily)|
  this (?:time|once|one|week|morning|afternoon|round)|just (?:now|here|for this)|in the meantime|
  (?:for|in|on|during|of) (?:this|that|these|the current) (?:particular |specific |one )?
  (?:task|pr|change|commit|fix|ticket|issue|bug|session|chat|conversation|step|run|case|test|
  function|method|file|script|demo|prototype|spike|experiment|refactor|migration|branch|feature|
  component|page|release|sprint|answer|review|part|loop|query|endpoint|class|exercise)s?|
  for the (?:demo|prototype|spike|rest of|next \w+ (?:minutes|hours))|(?:until|till) (?!i (?:\w+ )?(?:say|tell|ask|approve|confirm)|told|asked|(?:ci|(?:all |the )?(?:tests|checks)) )|
  while (?:we|i|you)(?:'re|'m| are| am)? (?:debug|test|investigat|fix|work)\w*|you just)\b`;

/** An earlier sentence that limits the whole prompt to this task. */
export const PASSING_FRAME = pattern`^(?:just |only )?for (?:now|today|this (?:task|one|session|pr))\b|
  \b(?:just|only) (?:this (?:once|time)|for (?:now|today|this))\b`;

/** What follows is somebody else's, or text to work on. */
export const REPORTED = pattern`\b(?:(?<!\bi |stop |quit |keep |\bi've |\bi always |\bi already |\bi have )
  (?:says|said|saying|wrote|told|tells|claims?|suggest(?:s|ed)|recommend(?:s|ed)|insists?|thinks|
  states|reads|warns|complains|commented(?![ -]out)|prints)\b|(?:docs|they|people|guides|reviewers?) 
  (?:say|recommend|suggest)|according to|i (?:read|heard)|apparently|supposedly|translate|proofread|
  rephrase|(?:error|warning|message|text|title|label|tooltip|slogan|quote|sentence|example|review|
  reviewer|ticket|spec|requirements?|copy|banner|output|comment|readme|
  answer|advice|says?|reads?|post|article|docs?|heading|placeholder|string)\s?:)`;

/** What follows describes the program that is being built. */
export const SPECIFYING = pattern`\b(?:so that|such that|make it (?!a (?:habit|rule|point))|
  (?:ensure|make sure|check|verify|assert|test) (?:that )?(?:the|it|a|all|every|users?)\b|
  (?:that|which) (?:will|should|must|always|never)|it (?:should|must|needs to|has to)|
  (?:when(?:ever)?|if|every time|each time|after|once) (?:the |a |an )?
  (?:users?|customers?|someone|players?|visitors?|clients?|requests?|page|app|button|form|it|
  \w+ (?:is (?:empty|null|missing|invalid|clicked|hit|full)|exists|expires))\b)`;

export const BUILDING = pattern`^(?:please |now |can you |let's )*(?:implement|(?:write|add|build|
  create|make|design|change|update|rewrite|refactor|i (?:need|want)) (?:me )?(?:an?|the|some|this))\b`;

/** The sentence before was put up for discussion. */
export const DOUBTS_LAST = pattern`^(?:thoughts|agree|do you agree|true|really|why(?: is that)?|
  is (?:that|this|it) (?:\w+ )?(?:true|right|correct|good|valid)\b.*|what does (?:that|this|it) mean.*)\?`;

export const HEDGED = pattern`\b(?:maybe|perhaps|might|i guess|i suppose|not sure|wonder\w*|probably|
  someday|eventually|used to|just kidding|jk|hypothetically|imagine|suppose|what if)\b`;

export const QUESTION = pattern`^(?:why|what(?!ever)|how|where|which|who|is|are|was|were|does|did|
  (?:do|should|shall|can|could|would|will|have|must|don't) (?:i|we|you|they|it|the|this|that)|
  when (?:do|does|should|did|is))\b`;

export const POLITE_REQUEST = pattern`^(?:(?:and|also|please|ok),? )*(?:can|could|would|will) you 
  (?:please |pls |just )*(?:always|never|stop \w+ing|from now on|not\b.*\b(?:again|anymore)|
  (?!.*\b(?:what|how|will)\b).*\b(?:from now on|going forward|in (?:the )?future))|^why do you keep\b.*\bi told`;

/** The prompt says that something is replaced. */
export const CHANGE = pattern`\b(?:instead|switch(?:ed|ing)?|moved?|migrated|changed?|actually|
  any ?more|no longer|scratch that|now|going forward|dropped|change of \w+)\b`;
