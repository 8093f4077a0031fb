// Draws the layout around every page, and opens the page that the URL names.

import { authEvents, get, request } from './lib/api.js'
import { h, patch } from './lib/dom.js'
import { icon } from './lib/icons.js'
import { hasPermission, listen, live, poll, subscribe } from './lib/live.js'
import { button, empty, playerLabel } from './lib/widgets.js'
import { activity } from './pages/activity.js'
import { audit } from './pages/audit.js'
import { backups } from './pages/backups.js'
import { commands } from './pages/console.js'
import { menus } from './pages/menus.js'
import { overview } from './pages/overview.js'
import { permissions } from './pages/permissions.js'
import { players } from './pages/players.js'
import { servers } from './pages/servers.js'

/** @type {{ name: import('./lib/icons.js').IconName, title: string, needs: string[], open: (visit: PageContext) => Child }[]} */
const PAGES = [
  { name: 'overview', title: 'Overview', needs: [], open: overview },
  { name: 'players', title: 'Players', needs: ['players.list'], open: players },
  { name: 'servers', title: 'Servers', needs: [], open: servers },
  { name: 'activity', title: 'Activity', needs: ['web.watch'], open: activity },
  { name: 'permissions', title: 'Permissions', needs: ['permissions.edit'], open: permissions },
  { name: 'backups', title: 'Backups', needs: ['backup.list'], open: backups },
  { name: 'menus', title: 'Menus', needs: ['web.menus', 'console.run', 'permissions.edit'], open: menus },
  { name: 'console', title: 'Console', needs: [], open: commands },
  { name: 'audit', title: 'Audit log', needs: ['permissions.edit'], open: audit },
]

function pathFromHash() {
  try {
    return location.hash.slice(2).split('/').map(decodeURIComponent)
  } catch {
    return []
  }
}

async function signOut() {
  await request('DELETE', 'session').catch(() => {})
  authEvents.dispatchEvent(new CustomEvent('refused', { detail: 'signed-out' }))
}

/** @param {HTMLElement} root @param {AbortSignal} signal */
export function showShell(root, signal) {
  const [links, heading, status, content] = [h('nav'), h('h1', { tabindex: -1 }), h('span', { role: 'status' }), h('div.page')]
  let controller = new AbortController()

  function route() {
    const [name, ...path] = pathFromHash()
    const page = PAGES.find((each) => each.name === name) ?? PAGES[0]
    const link = (/** @type {typeof page} */ each) =>
      h('a', { key: each.name, href: `#/${each.name}`, 'aria-current': each === page ? 'page' : undefined }, icon(each.name), each.title)
    patch(links, PAGES.filter((each) => hasPermission(...each.needs)).map(link))
    links.querySelector('[aria-current]')?.scrollIntoView({ inline: 'center', block: 'nearest' })
    patch(heading, page.title)
    document.title = `${page.title} · Gatehouse`
    controller.abort()
    controller = new AbortController()
    const missing = page.needs.filter((node) => !hasPermission(node)).map((node) => `gatehouse.${node}`)
    content.replaceChildren()
    scrollTo(0, 0)
    patch(content, missing.length ? empty(`You need ${missing.join(' and ')} to open this page.`) : page.open({ signal: controller.signal, path }))
  }

  const brand = h(
    'a.brand',
    { href: '#/overview' },
    h('img', { src: 'logo.svg', alt: '' }),
    'Gatehouse',
    h('small', {}, live.session.version),
  )
  const account = h(
    'div.account',
    {},
    playerLabel(live.session.name.replace(/ \(web\)$/, '')),
    button('Sign out', signOut, { icon: 'out', look: 'bare' }),
  )
  root.replaceChildren(
    h(
      'div.shell',
      {},
      button('Skip to content', () => heading.focus(), { look: 'skip' }),
      h('aside', {}, brand, links, account),
      h('main', {}, h('header', {}, heading, status), content),
    ),
  )

  addEventListener('hashchange', route, { signal })
  signal.addEventListener('abort', () => controller.abort())
  subscribe('connection', signal, () =>
    patch(status, h('span.state', { class: live.isConnected ? 'good' : 'warn' }, live.isConnected ? 'Live' : 'Connecting')),
  )
  listen(signal)
  poll(signal, 5000, async () => {
    const before = live.session.nodes.join()
    live.session = await get('session', signal)
    if (live.session.nodes.join() !== before) route()
  })
  route()
}
