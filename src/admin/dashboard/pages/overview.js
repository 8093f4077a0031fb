import { get } from '../lib/api.js'
import { chart, colorAt } from '../lib/chart.js'
import { h, patch } from '../lib/dom.js'
import { feed } from '../lib/feeds.js'
import { dateTime, number, pluralize, since } from '../lib/format.js'
import { announce, getOverview, hasPermission, live, poll, subscribe } from '../lib/live.js'
import { badge, card, meter, segments } from '../lib/widgets.js'
import { stateOf } from './servers.js'

const LINES = 5

/** @param {string} label @param {string} value @param {string} note */
const figure = (label, value, note) => h('div.card.figure', {}, h('span', {}, label), h('b', {}, value), h('small', {}, note))

/** @param {Overview} now @param {Sample[]} samples */
function figures({ online, servers, queues }, samples) {
  const down = servers.filter((server) => server.state === 'down').map((server) => server.name)
  const paused = queues.filter((queue) => queue.is_paused).length
  const waiting = queues.reduce((sum, queue) => sum + queue.waiting, 0)
  return [
    figure('Players online', number(online), `Peak of ${number(Math.max(online, ...samples.map((sample) => sample.online)))}`),
    figure('Queued', number(waiting), paused ? `${pluralize(paused, 'queue')} paused` : 'No queue is paused'),
    figure('Servers', number(servers.length), down.length ? `Down: ${down.join(', ')}` : 'No problems detected'),
    figure('Uptime', since(live.session.started), `Since ${dateTime(live.session.started)}`),
  ]
}

/** @param {Overview} now */
function serverRows({ online, servers, queues }) {
  return servers.map((server, index) => {
    const queue = queues.find((each) => each.name === server.name)
    return h(
      'li',
      { key: server.name },
      h(
        'div.row',
        {},
        h('b', {}, server.name),
        stateOf(server),
        queue?.is_paused && badge('paused', 'warn'),
        !!queue?.waiting && badge(`${number(queue.waiting)} queued`, 'warn'),
        h('span.count', {}, number(server.players), queue?.capacity && h('span.muted', {}, ` / ${number(queue.capacity)}`)),
      ),
      meter(server.players / (queue?.capacity ?? (online || 1)), `Players on ${server.name}`, colorAt(index)),
    )
  })
}

/** @param {PageContext} context */
export function overview({ signal }) {
  const [top, list, chat, denials] = [h('div.figures'), h('ul.server-rows'), h('div'), h('div')]
  const graph = chart('Players on each server and in queues')
  let span = '10m'

  poll(
    signal,
    2500,
    async () => {
      /** @type {[Overview, Sample[]]} */
      const [now, samples] = await Promise.all([getOverview(signal), get(`history?span=${span}`, signal)])
      patch(top, figures(now, samples))
      patch(list, serverRows(now))
      graph.show(samples, [
        ...now.servers.map(({ name }, index) => ({
          name,
          color: colorAt(index),
          value: (/** @type {Sample} */ sample) => sample.servers[name] ?? 0,
        })),
        { name: 'queued', color: 'var(--text)', value: (sample) => sample.waiting, isLine: true },
      ])
    },
    'traffic',
  )
  subscribe('events', signal, () => {
    patch(chat, feed(live.events.chat.slice(0, LINES), 'Nobody has said anything yet.'))
    patch(denials, feed(live.events.denials.slice(0, LINES), 'Nothing has been denied.'))
  })

  const spans = segments('Span', { '10m': '10 min', '1h': 'Hour', '24h': 'Day' }, (value) => {
    span = value
    announce('change')
  })
  const more = (/** @type {string} */ page) => h('a', { href: `#/${page}` }, page === 'servers' ? 'Manage' : 'See all')
  return [
    top,
    h('div.columns.wide-first', {}, card('Players', graph.element, spans), card('Servers', list, more('servers'))),
    hasPermission('web.watch') && h('div.columns', {}, card('Denials', denials, more('activity')), card('Chat', chat, more('activity'))),
  ]
}
