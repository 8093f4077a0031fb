import { h, patch } from '../lib/dom.js'
import { feed } from '../lib/feeds.js'
import { hasPermission, live, subscribe } from '../lib/live.js'
import { act } from '../lib/prompts.js'
import { button, card, form, textBox } from '../lib/widgets.js'

/** @param {ProxyEvent} event */
const searchable = (event) =>
  Object.values({ ...event, id: '', at: '', player: [event.player?.name, event.player?.world] })
    .join(' ')
    .toLowerCase()

/** @param {PageContext} context */
export function activity({ signal }) {
  const [chat, denials, traffic] = ['Chat', 'Denials', 'Joins and leaves'].map((name) =>
    h('div.scroller', { tabindex: 0, role: 'region', 'aria-label': name }),
  )
  const search = textBox('Filter by player, world, rule or text', { type: 'search', oninput: draw })
  const message = textBox('Message to all players', { required: true })

  function draw() {
    const query = search.value.trim().toLowerCase()
    const found = (/** @type {ProxyEvent[]} */ events, /** @type {string} */ emptyText) =>
      feed(
        events.filter((event) => searchable(event).includes(query)),
        query ? 'Nothing matches your search.' : emptyText,
      )
    patch(chat, found(live.events.chat, 'Nobody has said anything yet.'))
    patch(denials, found(live.events.denials, 'Nothing has been denied.'))
    patch(traffic, found(live.events.traffic, 'Nobody has joined or left yet.'))
  }

  async function alert() {
    if (await act('POST', 'alerts', { message: message.value }, 'Sent the message to all players.')) message.value = ''
  }

  subscribe('events', signal, draw)
  const alerts = hasPermission('players.alert') && form('bar', alert, message, button('Send', null, { look: 'primary' }))
  return [search, h('div.columns.thirds', {}, card('Chat', [alerts, chat]), card('Denials', denials), card('Joins and leaves', traffic))]
}
