// Building elements and bringing them up to date. Strings only ever become text, never markup.

const HANDLERS = ["onclick", "onchange", "oninput", "onsubmit"];

const present = (children) =>
  children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

function build(create, selector, attributes, children) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  if (attributes?.constructor !== Object) [attributes, children] = [{}, [attributes, children]];
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of present(children)) element.append(child);
  return element;
}

/** `html("a.button", { href }, "Text")`. The attributes may be left out; empty children are skipped. */
export const html = (selector, attributes, ...children) =>
  build((tag) => document.createElement(tag), selector, attributes, children);

export const svg = (selector, attributes, ...children) =>
  build((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag), selector, attributes, children);

/** Make `parent` hold these children, keeping the nodes that it can, and with them focus and scroll. */
export function show(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const keys = new Set(wanted.map(keyOf));
  for (const old of [...parent.childNodes]) if (keyOf(old) && !keys.has(keyOf(old))) old.remove();
  const staying = new Set([...parent.childNodes].map(keyOf).filter(Boolean));
  let old = parent.firstChild;
  for (const node of wanted) {
    while (staying.has(keyOf(node)) && old && !keyOf(old)) {
      const passed = old;
      old = old.nextSibling;
      passed.remove();
    }
    if (old?.nodeName === node.nodeName && keyOf(old) === keyOf(node)) {
      patch(old, node);
      old = old.nextSibling;
    } else {
      parent.insertBefore(node, old);
    }
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const keyOf = (node) => node.dataset?.key;

function patch(old, node) {
  if (node instanceof Text) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  if (old.open) node.open = true; // what the reader has unfolded stays so
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = node[name];
  show(old, [...node.childNodes]);
}
