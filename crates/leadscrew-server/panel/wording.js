// The rig's messages name the command's verbs and flags, which mean nothing on a page.

/** @type {[RegExp, string][]} */
const REWORDINGS = [
  [/needs explicit consent \([^)]*\)/g, "needs your consent"],
  [/use `home \S+ --force`/g, "go ahead"],
  [/`lock (\S+)=off` first/g, "unlock $1 first"],
  [/ \(`(?:zero|lock) [^`]*`\)/g, ""],
  [/ with `(?:zero|set failed=off --force)`/g, ""],
  [/`offset \S+=POSITION`/g, "an offset"],
  [/, or if they are meant to shift, set it by the controller's address/g, ""],
  [/, as in `set [^`]*`/g, ""],
  [/use `set` first/g, "change that first"],
  [/`stop` disarms/g, "a stop disarms"],
  [/send PZ_SET_NTMODE state=(\w+)/g, "have it start up in $1 mode"],
  [/set (led)=(\d+)/g, "set $1 to $2"],
  [/(?<=\d )um\b/g, "µm"],
];

/** @param {string} message */
export const reworded = (message) =>
  REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), message);

/**
 * The same, to stand by itself. An address or a setting's name keeps its case.
 * @param {string} message
 */
export const inPlainWords = (message) =>
  reworded(message).replace(/^(?![\w-]+[.:_]\S)./, (first) => first.toUpperCase());
