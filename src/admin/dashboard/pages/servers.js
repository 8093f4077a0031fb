import { get, route } from '../lib/api.js'
import { colorAt, sparkline } from '../lib/chart.js'
import { h, patch } from '../lib/dom.js'
import { number } from '../lib/format.js'
import { getOverview, hasPermission, poll } from '../lib/live.js'
import { act } from '../lib/prompts.js'
import { badge, button, card, meter, playerLabel, toggle } from '../lib/widgets.js'

const MAX_QUEUE_ROWS = 5
const TONES = { online: 'good', idle: '', starting: 'warn', stopping: 'warn', stopped: '', busy: 'warn', down: 'bad' }

/** @param {Server} server */
export const stateOf = ({ state }) => h('span.state', { class: TONES[state] }, state)

/** @param {Queue} queue @param {QueuedPlayer[]} queuedPlayers */
function queueBlock({ name, inside, capacity, waiting, is_paused }, queuedPlayers) {
  const pause = () => act('PUT', route`queues/${name}/paused`, { paused: !is_paused })
  const playerRow = (/** @type {QueuedPlayer} */ { uuid, name, position }) =>
    h('li', { key: uuid }, h('span.muted', {}, position), playerLabel(name ?? uuid))
  return h(
    'div.block',
    { key: `queue ${name}` },
    h(
      'div.row',
      {},
      h('h3', {}, `Queue for ${name}`),
      is_paused && badge('paused', 'warn'),
      hasPermission('queue.admin') &&
        button(is_paused ? 'Resume' : 'Pause', pause, { icon: is_paused ? 'play' : 'pause', about: name, look: 'last' }),
    ),
    capacity && meter(inside / capacity, `Slots used in ${name}`),
    h('p.muted', {}, capacity ? `${number(inside)} of ${number(capacity)} slots used` : 'No limit', ` · ${number(waiting)} queued`),
    queuedPlayers.length > 0 && h('ol.line', {}, queuedPlayers.slice(0, MAX_QUEUE_ROWS).map(playerRow)),
  )
}

/** @param {World} world */
function worldRow({ name, dimension, players, is_museum }) {
  const lock = (/** @type {boolean} */ locked) => act('PUT', route`worlds/${name}/museum`, { locked })
  return h(
    'div.row',
    { key: name },
    h('span', {}, name, h('small.muted', {}, ` ${dimension?.replace('minecraft:', '') ?? 'whole server'} · ${number(players)}`)),
    h('span.last.muted', {}, 'Museum'),
    toggle(`${name} is a museum`, is_museum, hasPermission('museum.admin') && lock),
  )
}

/**
 * @param {Server} server
 * @param {string} color
 * @param {Overview} now
 * @param {Sample[]} samples
 * @param {Map<string, QueuedPlayer[]>} playersByQueue
 */
function serverCard(server, color, now, samples, playersByQueue) {
  const worlds = now.worlds.filter((world) => world.server === server.name)
  const queues = now.queues.filter(({ name }) => name === server.name || worlds.some((world) => world.name === name))
  const graph = sparkline(samples, [
    { name: 'players', color, value: (sample) => sample.servers[server.name] ?? 0 },
    {
      name: 'queued',
      color: 'var(--text)',
      isLine: true,
      value: (sample) => queues.reduce((sum, { name }) => sum + (sample.queues[name] ?? 0), 0),
    },
  ])
  const content = [
    h('div.headcount', {}, h('div.figure', {}, h('b', {}, number(server.players)), h('small', {}, 'online')), graph),
    queues.map((queue) => queueBlock(queue, playersByQueue.get(queue.name) ?? [])),
    h('div.block', { key: 'worlds' }, h('h3', {}, 'Worlds'), worlds.map(worldRow)),
  ]
  return card(server.name, content, [server.is_owned && badge('owned'), stateOf(server)])
}

/** @param {PageContext} context */
export function servers({ signal }) {
  const cards = h('div.cards')
  poll(
    signal,
    2500,
    async () => {
      /** @type {[Overview, Sample[]]} */
      const [now, samples] = await Promise.all([getOverview(signal), get('history', signal)])
      const playersByQueue = new Map()
      for (const { name } of now.queues.filter((queue) => queue.waiting && hasPermission('queue.admin'))) {
        playersByQueue.set(name, await get(route`queues/${name}/players`, signal))
      }
      patch(
        cards,
        now.servers.map((server, index) => serverCard(server, colorAt(index), now, samples, playersByQueue)),
      )
    },
    'traffic',
  )
  return cards
}
