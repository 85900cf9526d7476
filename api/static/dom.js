// Builds elements. Strings always become text nodes, so that nobody's name or note can become markup.

const isAttributes = (value) => value?.constructor === Object;
const nodes = (children) =>
  children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

function build(create, selector, children) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  const attributes = isAttributes(children[0]) ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...nodes(children));
  return element;
}

/** `h("a.button", { href }, "Text")`. The attributes may be left out, and null or false children are. */
export const h = (selector, ...children) => build((tag) => document.createElement(tag), selector, children);

export const svg = (selector, ...children) =>
  build((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag), selector, children);

export function fill(parent, ...children) {
  parent.replaceChildren(...nodes(children));
}

function patchNode(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) old.replaceWith(fresh);
  else if (old.nodeType === Node.TEXT_NODE) old.data = fresh.data;
  else {
    for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
    patch(old, [...fresh.childNodes]);
  }
}

/** Like `fill`, but keeps focus, selection and scrolling, for live views. Listeners aren't carried over. */
export function patch(parent, ...children) {
  const fresh = nodes(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const old = [...parent.childNodes];
  for (const [n, node] of fresh.entries()) {
    if (old[n]) patchNode(old[n], node);
    else parent.append(node);
  }
  for (const node of old.slice(fresh.length)) node.remove();
}
