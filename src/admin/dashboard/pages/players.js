import { get, route } from '../lib/api.js'
import { control, h, patch } from '../lib/dom.js'
import { number, pluralize } from '../lib/format.js'
import { getOverview, hasPermission, poll } from '../lib/live.js'
import { act, ask } from '../lib/prompts.js'
import { actions, badge, button, card, empty, field, options, playerLabel, table, textBox } from '../lib/widgets.js'

/** Players beyond this limit can be found by searching. */
const MAX_ROWS = 200

/** @param {Player} player @param {string[]} destinations */
async function sendPlayer({ name, uuid, server }, destinations) {
  const choice = control('select', {}, options(destinations))
  choice.value = destinations.find((each) => each !== server) ?? choice.value
  if (await ask(`Send ${name}`, field('To', choice), 'Send')) {
    await act('POST', route`players/${uuid}/send`, { destination: choice.value }, `Sending ${name} to ${choice.value}.`)
  }
}

/** @param {Player} player */
async function kick({ name, uuid }) {
  const reason = textBox('Reason', { placeholder: 'Shown to the player' })
  if (await ask(`Kick ${name}`, field('Reason', reason), 'Kick', 'danger'))
    await act('POST', route`players/${uuid}/kick`, { reason: reason.value })
}

/** @param {Player} player @param {string[]} destinations */
function row(player, destinations) {
  const { name, uuid, server, world, address, bedrock } = player
  return {
    key: uuid,
    cells: [
      [playerLabel(name), bedrock && badge('Bedrock', 'info')],
      server ? [badge(server), world !== server && world && h('span.muted', {}, world)] : badge('limbo', 'warn'),
      h('code.muted', {}, address ?? 'hidden'),
      actions(
        hasPermission('permissions.edit') &&
          h('a.button', { href: route`#/permissions/users/${name}`, 'aria-label': `Permissions of ${name}` }, 'Permissions'),
        hasPermission('players.send') && button('Send', () => sendPlayer(player, destinations), { icon: 'send', about: name }),
        hasPermission('players.kick') && button('Kick', () => kick(player), { look: 'risky', about: name }),
      ),
    ],
  }
}

/** @param {PageContext} context */
export function players({ signal }) {
  /** @type {[Player[], string[]]} */
  let [online, destinations] = [[], []]
  const [title, list] = [h('span'), h('div')]
  const search = textBox('Search by name, server or IP address', { type: 'search', oninput: draw })

  function draw() {
    const query = search.value.trim().toLowerCase()
    const found = online.filter(({ name, server, world, address }) =>
      [name, server, world, address].join(' ').toLowerCase().includes(query),
    )
    const rows = found.slice(0, MAX_ROWS).map((player) => row(player, destinations))
    patch(title, `${pluralize(online.length, 'player')} online`)
    patch(
      list,
      rows.length ? table(['Player', 'Location', 'IP address', ''], rows) : empty(query ? 'No player matches your search.' : 'Nobody is online.'),
      found.length > MAX_ROWS && empty(`And ${number(found.length - MAX_ROWS)} more. Search to find them.`),
    )
  }

  poll(
    signal,
    5000,
    async () => {
      online = await get('players', signal)
      destinations = (await getOverview(signal)).destinations
      draw()
    },
    'traffic',
  )
  return card(title, list, search)
}
