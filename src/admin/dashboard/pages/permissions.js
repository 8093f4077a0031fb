import { errorMessage, get, route } from '../lib/api.js'
import { control, h, patch } from '../lib/dom.js'
import { dateTime } from '../lib/format.js'
import { icon } from '../lib/icons.js'
import { getOverview, live, poll } from '../lib/live.js'
import { act, ask } from '../lib/prompts.js'
import { actions, badge, button, card, empty, field, form, options, playerLabel, table, textBox } from '../lib/widgets.js'

const DURATIONS = { 'Permanent': '', 'An hour': 3600, 'A day': 86400, 'A week': 604800, '30 days': 2592000 }

/** @param {string} name */
const groupLink = (name) => h('a', { href: route`#/permissions/groups/${name}` }, name)

/** @param {Grant} grant @returns {[kind: HTMLElement, what: Child]} */
function describe(grant) {
  if (grant.type === 'parent') return [badge('member', 'info'), groupLink(grant.group)]
  if (grant.type === 'meta') return [badge(grant.key), h('code', {}, grant.value)]
  return [grant.value ? badge('allow', 'good') : badge('deny', 'bad'), h('code', {}, grant.node)]
}

/** @param {Entry} entry */
const scopeOf = ({ server, world, contexts }) =>
  [server && `server ${server}`, world && `world ${world}`, ...contexts].filter(Boolean).join(', ') || 'everywhere'

/** @param {Explanation} why @param {string} name */
function verdict({ node, allowed, entry, group, server, worlds }, name) {
  const place = worlds[0] ?? server
  const until = entry?.expires ? ` until ${dateTime(entry.expires)}` : ''
  return h(
    'div.verdict',
    { class: allowed ? 'good' : 'bad' },
    icon(allowed ? 'check' : 'close'),
    h(
      'div',
      {},
      h('b', {}, `${name} ${allowed ? 'has' : 'does not have'} `, h('code', {}, node), place && ` in ${place}`),
      h(
        'p',
        {},
        entry
          ? [
              group ? ['The group ', groupLink(group), ' decides it with '] : 'A direct entry decides it: ',
              describe(entry.grant),
              `, which applies ${entry.server || entry.world ? 'in ' : ''}${scopeOf(entry)}${until}.`,
            ]
          : `No entry sets this permission, and by default ${allowed ? 'everyone has' : 'nobody has'} it.`,
      ),
    ),
  )
}

/** @param {string} path @param {string[]} groups @param {string[]} worlds */
async function addEntry(path, groups, worlds) {
  const [node, group] = [textBox('Node', { list: 'nodes', placeholder: 'kit.fly' }), control('select', {}, options(groups))]
  const [key, value] = [textBox('Key', { placeholder: 'prefix' }), textBox('Value')]
  const nodeField = field('Node', node)
  /** @type {Record<string, { fields: Child, grant: () => Grant }>} */
  const kinds = {
    'Allow a permission': { fields: nodeField, grant: () => ({ type: 'node', node: node.value.trim(), value: true }) },
    'Deny a permission': { fields: nodeField, grant: () => ({ type: 'node', node: node.value.trim(), value: false }) },
    'Join a group': { fields: field('Group', group), grant: () => ({ type: 'parent', group: group.value }) },
    'Set meta': {
      fields: [field('Key', key), field('Value', value)],
      grant: () => ({ type: 'meta', key: key.value.trim(), value: value.value }),
    },
  }
  const details = h('div.stack')
  const show = () => details.replaceChildren(h('div.stack', {}, kinds[kind.value].fields))
  const kind = control('select', { onchange: show }, options(Object.keys(kinds)))
  const world = control('select', {}, options(worlds, 'Everywhere'))
  const time = control(
    'select',
    {},
    Object.entries(DURATIONS).map(([label, seconds]) => h('option', { value: seconds }, label)),
  )
  show()
  const content = [field('Kind', kind), details, field('Where', world), field('How long', time)]
  // If the proxy refuses the entry, the dialog reopens with the same values.
  while (await ask('Add an entry', content, 'Add')) {
    const change = { grant: kinds[kind.value].grant(), world: world.value || null, seconds: Number(time.value) || null }
    if (await act('POST', `${path}/set`, change)) break
  }
}

async function createGroup() {
  const name = textBox('Name', { required: true })
  if ((await ask('New group', field('Name', name), 'Create')) && (await act('POST', route`groups/${name.value.trim()}`))) {
    location.hash = route`/permissions/groups/${name.value.trim().toLowerCase()}`
  }
}

/** @param {string} name */
async function deleteGroup(name) {
  const warning = h('p', {}, 'Members will lose every permission that they got from this group.')
  if ((await ask(`Delete ${name}?`, warning, 'Delete', 'danger')) && (await act('DELETE', route`groups/${name}`)))
    location.hash = '/permissions'
}

/** @param {string} path @param {Holder} holder */
function entryTable(path, { entries, groups }) {
  const row = (/** @type {Entry} */ entry) => {
    const { grant, server, world, contexts, priority, expires } = entry
    const remove = () => act('POST', `${path}/unset`, { grant, server, world, contexts, priority, temporary: !!expires })
    const about = Object.values(grant)[1].toString()
    const what = [describe(grant), priority !== null && h('span.muted', {}, ` priority ${priority}`)]
    const cells = [what, h('span.muted', {}, scopeOf(entry)), h('span.muted', {}, expires ? dateTime(expires) : 'never')]
    return {
      key: JSON.stringify(entry),
      cells: [...cells, actions(button('Remove', remove, { icon: 'trash', look: 'bare risky', about }))],
    }
  }
  return [
    groups.length > 0 && h('p.row.inset.muted', {}, 'Inherits from', groups.map(groupLink)),
    entries.length ? table(['Entry', 'Applies', 'Expires', ''], entries.map(row)) : empty('No entries yet.'),
  ]
}

/** @param {PageContext} context */
export function permissions({ signal, path: [kind = 'groups', name = 'default'] }) {
  const [path, isGroup] = [route`permissions/${kind}/${name}`, kind === 'groups']
  const [list, entries, answer] = [h('nav.list', { 'aria-label': 'Groups' }), h('div'), h('div', { role: 'status' })]
  const [player, node] = [textBox('Player’s name', { required: true }), textBox('Node', { list: 'nodes', required: true })]
  const world = control('select', { 'aria-label': 'World' })
  /** @type {[string[], string[]]} */
  let [groups, worlds] = [[], []]
  let query = ''

  async function explain() {
    const fail = (/** @type {unknown} */ error) => h('p.notice', {}, errorMessage(error))
    if (query) patch(answer, await get(`${path}/why?${query}`, signal).then((why) => verdict(why, name), fail))
  }

  function askWhy() {
    query = route`node=${node.value.trim()}` + (world.value && route`&world=${world.value}`)
    explain()
  }

  poll(signal, 10000, async () => {
    groups = await get('groups', signal)
    worlds = (await getOverview(signal)).worlds.map((each) => each.name)
    patch(
      list,
      groups.map((group) =>
        h('a', { href: route`#/permissions/groups/${group}`, 'aria-current': isGroup && group === name ? 'page' : undefined }, group),
      ),
    )
    patch(world, options(worlds, isGroup ? 'Anywhere' : 'The player’s current world'))
    patch(
      entries,
      await get(path, signal).then(
        (holder) => entryTable(path, holder),
        (error) => empty(errorMessage(error)),
      ),
    )
    await explain()
  })

  const find = () => (location.hash = route`/permissions/users/${player.value.trim()}`)
  const tools = [
    isGroup && name !== 'default' && button('Delete', () => deleteGroup(name), { look: 'risky', about: name }),
    button('Add entry', () => addEntry(path, groups, worlds), { icon: 'plus', look: 'primary' }),
  ]
  return h(
    'div.columns.narrow-first',
    {},
    h(
      'div.stack',
      {},
      card('Players', form('bar', find, player, button('Open', null, { icon: 'send', look: 'bare' }))),
      card('Groups', list, button('New group', createGroup, { icon: 'plus', look: 'bare' })),
    ),
    h(
      'div.stack',
      {},
      card('Check a permission', [form('bar', askWhy, node, world, button('Explain', null)), answer]),
      card(isGroup ? `Group ${name}` : playerLabel(name), entries, tools),
      h('datalist', { id: 'nodes' }, options(live.session.nodes)),
    ),
  )
}
