// The requests that were run, newest first, kept in the browser.

/** @typedef {{text: string, runs: Figures[]}} Remembered */

const KEY = `phd-store history ${location.pathname}`;
const MOST_REQUESTS = 50,
  MOST_RUNS = 6,
  LONGEST_TEXT = 20000;

/**
 * It stands in where the browser refuses storage.
 * @type {Remembered[]}
 */
let unsaved = [];

/**
 * Read each time, since another tab may have added to it.
 * @returns {Remembered[]}
 */
export function remembered() {
  try {
    const saved = JSON.parse(localStorage.getItem(KEY) || "[]");
    return saved.filter(
      (/** @type {Remembered} */ entry) => typeof entry.text === "string" && Array.isArray(entry.runs),
    );
  } catch (refused) {
    return unsaved;
  }
}

/** @param {Remembered[]} entries */
function save(entries) {
  unsaved = entries;
  try {
    localStorage.setItem(KEY, JSON.stringify(entries));
  } catch (refused) {
    // A history that cannot be saved must not stop a query.
  }
}

/**
 * Gives the latest runs of this text, oldest first.
 * @param {string} text @param {Figures | null} figures
 */
export function remember(text, figures) {
  const entries = remembered(),
    before = entries.find((entry) => entry.text === text);
  const runs = [...(before ? before.runs : []), ...(figures ? [figures] : [])].slice(-MOST_RUNS);
  const others = entries.filter((entry) => entry !== before);
  if (text.length <= LONGEST_TEXT) save([{ text, runs }, ...others].slice(0, MOST_REQUESTS));
  return runs;
}

export function forgetAll() {
  save([]);
}
