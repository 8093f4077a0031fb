// The editor is a transparent text area over a highlighted copy of its text, so the browser still handles undo, selection
// and screen readers.

import { control, h, patch } from '../lib/dom.js'

const INDENT = '  '
const TOKEN = new RegExp(
  [
    /(?<comment>(?<=^|\s)#.*)/,
    /(?<key>(?:"[^"]*"|[\w$/.-]+)(?=:(?:\s|$)))/,
    /(?<string>"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*')/,
    /(?<literal>(?<![\w.])(?:\d+(?:\.\d+)?(?:ms|[smhd])?|true|false)(?![\w.]))/,
    /(?<mark>[[\]{},:]|-(?=\s))/,
  ]
    .map((pattern) => pattern.source)
    .join('|'),
  'g',
)
/** Longer lines, such as a skin texture, are not highlighted. */
const MAX_COLOURED = 500

/** @param {string} line */
function coloured(line) {
  /** @type {Child[]} */
  const parts = []
  let end = 0
  for (const { 0: text, index, groups = {} } of line.length > MAX_COLOURED ? [] : line.matchAll(TOKEN)) {
    parts.push(line.slice(end, index), h('span', { class: Object.keys(groups).find((kind) => groups[kind]) }, text))
    end = index + text.length
  }
  return [parts, line.slice(end)]
}

/** @param {string} label @param {string} text @param {(text: string) => void} onchange */
export function codeEditor(label, text, onchange) {
  const copy = h('div.copy', { 'aria-hidden': true })
  const area = control('textarea', {
    'aria-label': label,
    'aria-description': 'Tab indents. Press Escape and then Tab to leave.',
    wrap: 'off',
    oninput,
    onkeydown,
  })
  /** @type {Diagnostic[]} */
  let findings = []
  let isLeaving = false

  function draw() {
    const line = (/** @type {string} */ lineText, /** @type {number} */ index) => {
      const finding = findings.find((each) => each.line === index + 1)
      return h('div', { class: finding && (finding.is_error ? 'error' : 'warning') }, coloured(lineText))
    }
    patch(copy, area.value.split('\n').map(line))
  }

  function oninput() {
    draw()
    onchange(area.value)
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const before = area.value.slice(0, area.selectionStart ?? 0)
    const line = before.slice(before.lastIndexOf('\n') + 1)
    const indents = event.key === 'Tab' && !event.shiftKey && !isLeaving && area.selectionStart === area.selectionEnd
    isLeaving = event.key === 'Escape'
    if (event.isComposing || !(indents || event.key === 'Enter')) return
    event.preventDefault()
    // Only execCommand edits a text area without losing its undo history.
    document.execCommand('insertText', false, indents ? INDENT : `\n${line.match(/^ */)}${line.endsWith(':') ? INDENT : ''}`)
  }

  area.value = text
  draw()
  return {
    element: h('div.code-editor', {}, h('div.sheet', {}, copy, area)),
    /** @param {Diagnostic[]} found */
    mark(found) {
      findings = found
      draw()
    },
    /** @param {number} line The first line is 1. */
    goTo(line) {
      const end = area.value.split('\n').slice(0, line).join('\n').length
      area.setSelectionRange(end, end)
      area.focus({ preventScroll: true })
      copy.children[line - 1]?.scrollIntoView({ block: 'nearest' })
    },
  }
}
