// Making elements. Strings become text nodes, so data never turns into markup.

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} T
 * @param {T} element @param {Attributes} attributes @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {Attributes} attributes @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {Attributes} attributes @param {() => void} onClick @param {(Node | string)[]} children */
export function button(attributes, onClick, ...children) {
  const element = html("button", { type: "button", ...attributes }, ...children);
  element.addEventListener("click", onClick);
  return element;
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no element ${id}`);
  return element;
}

/** @param {string} id */
export function inputById(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @param {string} title @param {string} advice @param {"div" | "li"} tag @returns {HTMLElement} */
export function emptyState(title, advice = "", tag = "div") {
  return html(tag, { class: "empty" }, html("strong", {}, title), advice);
}

/** @typedef {{element: HTMLElement, update: (item: T) => void}} Entry @template T */

/**
 * Gives a function that shows items in `list`. An item keeps its element for as long as it keeps its key, so
 * that focus, selection and scrolling outlast a refresh.
 * @template T
 * @param {HTMLElement} list @param {(item: T) => string} keyOf @param {(item: T) => Entry<T>} create
 * @param {HTMLElement} whenEmpty
 */
export function liveList(list, keyOf, create, whenEmpty) {
  /** @type {Map<string, Entry<T>>} */
  let shown = new Map();
  return (/** @type {T[]} */ items) => {
    const before = shown;
    shown = new Map();
    for (const item of items) {
      const entry = before.get(keyOf(item)) || create(item);
      entry.update(item);
      shown.set(keyOf(item), entry);
    }
    const wanted = items.length ? [...shown.values()].map((entry) => entry.element) : [whenEmpty];
    for (const child of [...list.children]) {
      if (!wanted.some((element) => element === child)) child.remove();
    }
    wanted.forEach((element, i) => {
      if (list.children[i] !== element) list.insertBefore(element, list.children[i] || null);
    });
  };
}
