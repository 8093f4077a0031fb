// Creates and updates DOM elements. A string always becomes a text node and is never parsed as HTML.

const SVG_TAGS = new Set(['svg', 'path', 'g'])

/** @type {WeakMap<Element, Record<string, unknown>>} */
const handlers = new WeakMap()

/**
 * Creates an element: `h('a.button', { href, onclick }, 'Open')`. A `key` identifies it among its siblings for `patch`.
 * @param {string} selector
 * @param {Record<string, unknown>} [attributes]
 * @param {Child[]} children
 */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split('.')
  const made = SVG_TAGS.has(tag) ? document.createElementNS('http://www.w3.org/2000/svg', tag) : document.createElement(tag)
  const element = /** @type {HTMLElement} */ (made)
  /** @type {Record<string, unknown>} */
  const listeners = {}
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) listeners[name] = value
    else if (name === 'style') Object.entries(Object(value)).forEach(([key, each]) => element.style.setProperty(key, each))
    else if (name.startsWith('aria-') && value !== undefined) element.setAttribute(name, String(value))
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : String(value))
  }
  element.classList.add(...classes.filter(Boolean))
  handlers.set(Object.assign(element, listeners), listeners)
  element.append(...nodesOf(children))
  return element
}

/**
 * @param {'input' | 'select' | 'textarea'} tag
 * @param {Record<string, unknown>} attributes
 * @param {Child[]} children
 */
export function control(tag, attributes, ...children) {
  return /** @type {HTMLInputElement} */ (
    h(tag, { autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false', ...attributes }, children)
  )
}

/** @param {Child} child @returns {Node[]} */
function nodesOf(child) {
  if (Array.isArray(child)) return child.flatMap(nodesOf)
  if (child === false || child == null || child === '') return []
  return [child instanceof Node ? child : new Text(String(child))]
}

/** @param {Node} node */
const keyOf = (node) => (node instanceof Element ? node.getAttribute('key') : null)

/**
 * Updates an element's children to match `children`. Matching nodes are reused, which keeps focus, selection and scrolling.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function patch(parent, ...children) {
  const old = [...parent.childNodes]
  const keyed = new Map(old.map((node) => [keyOf(node), node]))
  const unkeyed = old.filter((node) => keyOf(node) === null).reverse()
  const wanted = nodesOf(children).map((fresh) => {
    const kept = keyOf(fresh) === null ? unkeyed.pop() : keyed.get(keyOf(fresh))
    return kept?.nodeName === fresh.nodeName ? update(kept, fresh) : fresh
  })
  const staying = new Set(wanted)
  old.filter((node) => !staying.has(node)).forEach((node) => node.remove())
  let next = parent.firstChild
  for (const node of wanted) {
    if (node === next) next = next.nextSibling
    else parent.insertBefore(node, next)
  }
}

/** @param {Node} kept @param {Node} fresh */
function update(kept, fresh) {
  if (kept instanceof Text && kept.data !== fresh.nodeValue) kept.nodeValue = fresh.nodeValue
  if (kept instanceof Text || kept === fresh) return kept
  const [target, model] = /** @type {HTMLElement[]} */ ([kept, fresh])
  target
    .getAttributeNames()
    .filter((name) => !model.hasAttribute(name))
    .forEach((name) => target.removeAttribute(name))
  for (const { name, value } of model.attributes) {
    if (target.getAttribute(name) === value) continue
    // The Content Security Policy blocks setting the style attribute, but allows `cssText`.
    if (name === 'style') target.style.cssText = value
    else target.setAttribute(name, value)
  }
  const dropped = Object.keys(handlers.get(target) ?? {}).map((name) => [name, null])
  handlers.set(Object.assign(target, Object.fromEntries(dropped), handlers.get(model)), handlers.get(model) ?? {})
  patch(target, [...model.childNodes])
  return target
}
