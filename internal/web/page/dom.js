// Makes and updates elements. Text goes in only as text.

/** @import {Tone} from "./types.js" */

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} kind
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return element;
}

/** @param {string} id */
export const part = (id) => find(id, HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * Gives an element new children, but keeps those that are equal, so that a selection or a screen
 * reader's place survives the update.
 * @param {Element} element
 * @param {(Node | string)[]} children
 */
export function fill(element, ...children) {
  children.forEach((child, i) => {
    const fresh = typeof child === "string" ? document.createTextNode(child) : child;
    const old = element.childNodes[i];
    if (!old) element.append(fresh);
    else if (old instanceof Element && old.cloneNode().isEqualNode(fresh.cloneNode())) fill(old, ...fresh.childNodes);
    else if (!old.isEqualNode(fresh)) old.replaceWith(fresh);
  });
  while (element.childNodes.length > children.length) element.lastChild?.remove();
}

/**
 * @param {HTMLElement} element
 * @param {Tone} tone
 * @param {string} text
 */
export function say(element, tone, text) {
  element.dataset.tone = tone;
  fill(element, text);
  return element;
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export const badge = (tone, text) => say(make("span", "badge"), tone, text);

/** @typedef {[name: string, value: Node | string]} Fact */

/**
 * @param {string} id of a description list
 * @param {(Fact | false | undefined)[]} facts of which those that are not a Fact are left out
 */
export function list(id, facts) {
  fill(part(id), ...facts.flatMap((fact) => (fact ? make("div", "", make("dt", "", fact[0]), make("dd", "", fact[1])) : [])));
}

/**
 * Places an element along its parent, from one share of the way to another.
 * @param {HTMLElement} element
 * @param {number} from
 * @param {number} [to]
 */
export function place(element, from, to) {
  element.style.left = `${(100 * from).toFixed(1)}%`;
  if (to !== undefined) element.style.width = `${(100 * (to - from)).toFixed(1)}%`;
  return element;
}
