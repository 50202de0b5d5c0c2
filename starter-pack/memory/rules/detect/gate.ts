/** The quick test that lets most prompts pass unread. Every shape of a rule has a word here. */

const CUES = `al+ways|alwyas|alwasy|nev[ea]r|ever|every|each|whenever|any ?(?:time|more|new)|all|
do ?n['’]?t|dnt|not|no|nope|stop|quit|avoid|only|must|should|shall|prefers?|prefere[a-z]*|
preferr?ed|rather|instead|like|love|hate|dislike|stand|fan|favou?r|want|expect|future|forwards?|
on(?:wards?| out)|now|henceforth|hereafter|next time|remember|mind|note|fyi|know|heads|record|
rules?|conventions?|policy|style|standard|habit|default|general|generally|we|we['’]re|our|here|
repo|repository|project|projects|codebase|told|said|again|keep|stick|when|if|before|after|unless|
reminder|forbidden|banned|limits|refrain|go|goes|live|belong|use|ask|wrong|reply|answer|respond|
lesson|starting|time|team|memory|permanent|principle|drives|annoys|bugs|annoying|are|needs?|prior|
where(?:ver)?|be|have to|get|call me|
immer|stets|nie|niemals|ab|k[uü]nftig|zuk[uü]nftig|zukunft|wir|merk|merke|bevorzuge|nicht|keine|
toujours|jamais|nous|utilise|retiens|chaque|avenir|partir|
siempre|nunca|usamos|utilizamos|prefiero|recuerda|adelante|deja|cada`;

// Accented Latin, Cyrillic, kana and Han: the other languages have their own, fuller lists.
const OTHER_LETTERS = "[\\u00c0-\\u00ff\\u0400-\\u04ff\\u3040-\\u9fff]";
/** Of a longer prompt only the two ends can be the person's own words. */
export const END_LENGTH = 1500;

let cue: RegExp | undefined;

export function mayHoldRule(prompt: string): boolean {
  cue ??= new RegExp(`\\b(?:${CUES.replaceAll("\n", "")})\\b|${OTHER_LETTERS}`, "i");
  if (prompt.length <= 2 * END_LENGTH) return cue.test(prompt);
  return cue.test(prompt.slice(0, END_LENGTH)) || cue.test(prompt.slice(-END_LENGTH));
}
