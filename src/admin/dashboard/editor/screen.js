// Draws a chest, a dialog or a Bedrock form to look as it does in the game.

import { h } from '../lib/dom.js'
import { titleCase } from '../lib/format.js'
import { itemShape } from './items.js'

/** @param {Styled} spans */
const styled = (spans) =>
  spans.map(({ text, color, decorations }) => h('span', { class: decorations.join(' '), style: { color: color ?? '' } }, text))

/** @param {Styled} spans */
const plain = (spans) => spans.map((span) => span.text).join('')

/** @param {Item | null} item */
function slot(item) {
  if (!item) return h('div.slot')
  const name = item.name ?? [{ text: titleCase(item.material), color: null, decorations: [] }]
  const label = plain(name).trim()
  return h(
    'div.slot',
    { class: item.glows && 'glows', tabindex: label && 0, role: 'img', 'aria-label': label || titleCase(item.material) },
    itemShape(item.material),
    item.count > 1 && h('b', {}, item.count),
    h(
      'div.tooltip',
      {},
      [name, ...item.lore].map((line) => h('p', {}, styled(line))),
      h('small', {}, item.material),
    ),
  )
}

/** @param {Part} part */
function bodyPart(part) {
  switch (part.type) {
    case 'text':
      return h('p', {}, styled(part.text))
    case 'item':
      return h('div.beside', {}, slot(part.item), part.description && h('p', {}, styled(part.description)))
    case 'field':
      return h(
        'div',
        {},
        styled(part.label),
        h('div.box', { class: !part.value && 'hint', style: { '--lines': part.lines ?? 1 } }, part.value || part.hint),
      )
    case 'toggle':
      return h('div.beside', {}, h('span.box.tick', { class: part.is_on && 'on' }), h('span', {}, styled(part.label)))
    case 'choice':
      return h(
        'div.key.choice',
        { title: part.options.map(plain).join('\n') },
        styled(part.label),
        ': ',
        styled(part.options[part.chosen] ?? []),
      )
    case 'slider':
      return h('div.box.slider', { style: { '--share': part.share } }, h('span', {}, styled(part.label), `: ${part.value}`))
  }
}

/** An image is only named, because the dashboard loads nothing from other sites. @param {MenuButton} button */
const menuButton = ({ label, tooltip, image }) =>
  h('div.key', { title: tooltip && plain(tooltip) }, image && h('span.picture', { title: image }), styled(label))

/** @param {MenuScreen} shown */
export function screen(shown) {
  const title = h('p.title', {}, styled(shown.title))
  if (shown.type === 'chest') {
    return h('div.game.chest', { style: { '--columns': shown.columns } }, title, h('div.slots', {}, shown.slots.map(slot)))
  }
  const body = h('div.body', {}, shown.body.map(bodyPart))
  if (shown.type === 'dialog') {
    const style = { '--columns': Math.min(shown.columns, shown.buttons.length) }
    const buttons = h('div.keys', { style }, shown.buttons.map(menuButton))
    return h('div.game.java-dialog', {}, title, body, buttons, shown.exit && menuButton(shown.exit))
  }
  // A form with inputs has only Bedrock's Submit button, so several buttons become a final dropdown.
  const hasInputs = shown.body.some((part) => part.type !== 'text' && part.type !== 'item')
  const choice = shown.buttons.length > 1 && h('div.key.choice', {}, styled(shown.buttons[0].label))
  return h(
    'div.game.bedrock-form',
    {},
    title,
    h('div.panel', {}, body, hasInputs ? [choice, h('div.key', {}, 'Submit')] : shown.buttons.map(menuButton)),
  )
}
