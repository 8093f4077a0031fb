// These widgets are shared by the pages.

import { control, h } from './dom.js'
import { face, icon } from './icons.js'

/** @param {Child} title @param {Child} content @param {Child} [tools] */
export const card = (title, content, tools) =>
  h('section.card', {}, h('header', {}, h('h2', {}, title), tools && h('div.tools', {}, tools)), content)

/**
 * @param {string} label
 * @param {(() => unknown) | null} onclick `null` submits its form.
 * @param {{ icon?: import('./icons.js').IconName, look?: string, about?: string, disabled?: boolean }} [options]
 *   `about` lets a screen reader tell the button from the same button in other rows. A `bare` look shows only the icon.
 */
export function button(label, onclick, { icon: name, look = '', about, disabled } = {}) {
  const [isBare, full] = [look.includes('bare'), about ? `${label} ${about}` : label]
  const attributes = { class: look, type: onclick ? 'button' : 'submit', 'aria-label': full, title: isBare && full, onclick, disabled }
  return h('button.button', attributes, name && icon(name), !isBare && label)
}

/** @param {Child} text @param {'good' | 'warn' | 'bad' | 'info' | ''} [tone] */
export const badge = (text, tone = '') => h('span.badge', { class: tone }, text)

/** @param {string} message */
export const empty = (message) => h('p.empty', {}, message)

/** @param {string} name */
export const playerLabel = (name) => h('span.person', {}, face(name), h('bdi', {}, name))

/** @param {number} share From 0 to 1. @param {string} label @param {string} [color] */
export function meter(share, label, color = 'var(--accent)') {
  const percent = Math.round(Math.min(1, share) * 100)
  const style = { '--share': `${percent}%`, '--color': color }
  return h('div.meter', { role: 'progressbar', 'aria-label': label, 'aria-valuenow': percent, style })
}

/** @param {string} label @param {boolean} isOn @param {((isOn: boolean) => unknown) | false} onchange */
export function toggle(label, isOn, onchange) {
  const onclick = onchange ? () => onchange(!isOn) : null
  return h('button.toggle', { type: 'button', role: 'switch', 'aria-label': label, 'aria-checked': isOn, disabled: !onchange, onclick })
}

/**
 * Shows a few radio buttons side by side.
 * @param {string} label
 * @param {Record<string, string>} choices
 * @param {(value: string) => unknown} onchange
 */
export function segments(label, choices, onchange) {
  const option = (/** @type {string[]} */ [value, text], /** @type {number} */ index) =>
    h('label', {}, h('input', { type: 'radio', name: label, checked: index === 0, onchange: () => onchange(value) }), text)
  return h('div.segments', { role: 'radiogroup', 'aria-label': label }, Object.entries(choices).map(option))
}

/** @param {string[]} values @param {string} [none] This labels a first option that has no value. */
export const options = (values, none) => [
  none && h('option', { key: '', value: '' }, none),
  values.map((value) => h('option', { key: value, value }, value)),
]

/** @param {string} label @param {Child} input */
export const field = (label, input) => h('label.field', {}, h('span', {}, label), input)

/** @param {string} label @param {Record<string, unknown>} [more] */
export const textBox = (label, more) => control('input', { 'aria-label': label, placeholder: label, ...more })

/** @param {string} selector @param {() => unknown} submit @param {Child[]} children */
export function form(selector, submit, ...children) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault()
    submit()
  }
  return h(`form.${selector}`, { onsubmit }, children)
}

/** On a phone, the rows are shown as blocks. @param {string[]} headings @param {{ key: string | number, cells: Child[] }[]} rows */
export const table = (headings, rows) =>
  h(
    'table',
    {},
    h(
      'thead',
      {},
      h(
        'tr',
        {},
        headings.map((heading) => h('th', { scope: 'col' }, heading)),
      ),
    ),
    h(
      'tbody',
      {},
      rows.map(({ key, cells }) =>
        h(
          'tr',
          { key },
          cells.map((cell) => h('td', {}, cell)),
        ),
      ),
    ),
  )

/** @param {Child[]} buttons */
export const actions = (...buttons) => h('div.actions', {}, buttons)
