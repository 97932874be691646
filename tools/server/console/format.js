// Numbers as people read them.

const whole = new Intl.NumberFormat("en");
const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @param {number} value */
export function count(value) {
  return whole.format(value);
}

/** @param {number} value @param {string} noun */
export function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** @param {number} value @param {string[]} units each a thousand times the one before */
function scaled(value, units) {
  let unit = 0;
  for (; value >= 999.5 && unit + 1 < units.length; unit++) value /= 1000;
  return rounded.format(value) + units[unit];
}

/** @param {number} value */
export function brief(value) {
  return scaled(value, ["", "k", "M", "B"]);
}

/** @param {number} value */
export function bytes(value) {
  return scaled(Math.round(value), [" B", " kB", " MB", " GB", " TB"]);
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  return scaled(milliseconds, [" ms", " s"]);
}

/** @param {number} share */
export function percent(share) {
  return `${rounded.format(share * 100)}%`;
}

/** @param {string} text @param {number} most */
export function clipped(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}
