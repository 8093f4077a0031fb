// Exchanges an admin's sign-in link for a session.

import { ApiError, errorMessage, request, send, token } from './lib/api.js'
import { h } from './lib/dom.js'
import { sleep } from './lib/live.js'
import { toast } from './lib/prompts.js'
import { button, playerLabel } from './lib/widgets.js'

/** A link works only once, so the pending sign-in is stored to survive a page reload. */
const INVITATION_KEY = 'gatehouse.invitation'
const INTERVAL = 700

/** Removes the link's secret from the URL, which keeps it out of the browser history. */
export function takeLink() {
  const [page, query] = location.hash.split('?')
  const link = new URLSearchParams(query).get('link')
  if (link) history.replaceState(null, '', page)
  return link
}

/** @param {HTMLElement} root @param {string} title @param {Child[]} content */
function show(root, title, ...content) {
  document.title = 'Gatehouse'
  root.replaceChildren(h('main.gate', {}, h('div.card', {}, h('img', { src: 'logo.svg', alt: '' }), h('h1', {}, title), content)))
}

/** @param {HTMLElement} root @param {string} message */
export const showNotice = (root, message) => show(root, 'Gatehouse', h('p.notice', { role: 'alert' }, message))

/** @param {string} line */
function commandToType(line) {
  const text = h('code', {}, line)
  async function copy() {
    getSelection()?.selectAllChildren(text)
    // A page without TLS has no `clipboard`.
    await (navigator.clipboard?.writeText(line) ?? document.execCommand('copy'))
    toast('Copied.')
  }
  return h('div.command', {}, text, button('Copy', copy, { icon: 'copy', look: 'bare' }))
}

/** @param {HTMLElement} root @param {Invitation} invitation */
async function awaitConfirmation(root, { code, token: bearer, admin }) {
  show(
    root,
    'Confirm that it is you',
    h('p.muted', {}, 'Signing in as ', playerLabel(admin)),
    h(
      'div.code',
      { 'aria-hidden': true },
      [...code].map((letter) => h('span', {}, letter)),
    ),
    h('p', {}, 'Type this in the game, or on the console:'),
    commandToType(`/gatehouse web confirm ${code}`),
    h('p.muted.waiting', {}, 'Waiting for you to confirm. Never type a code that someone else gives you.'),
  )
  for (; ; await sleep(INTERVAL)) {
    try {
      await request('GET', 'session', { bearer })
      return token.set(bearer)
    } catch (error) {
      if (!(error instanceof ApiError) || error.code === 'http.barred') throw error
      if (error.code === 'http.no-token') throw new Error('That code has expired. Use /gatehouse web to get a new link.', { cause: error })
    }
  }
}

/** Resolves once there is a token. @param {HTMLElement} root @param {string | null} link @param {string} notice */
export async function signIn(root, link, notice) {
  try {
    if (link) sessionStorage.setItem(INVITATION_KEY, JSON.stringify(await send('POST', 'session', { link })))
    const waiting = sessionStorage.getItem(INVITATION_KEY)
    if (waiting) return await awaitConfirmation(root, JSON.parse(waiting))
  } catch (error) {
    notice = errorMessage(error)
  } finally {
    sessionStorage.removeItem(INVITATION_KEY)
  }
  show(
    root,
    'Sign in to Gatehouse',
    notice && h('p.notice', { role: 'alert' }, notice),
    h('p', {}, 'Type this in the game or on the console, then open the link that appears.'),
    commandToType('/gatehouse web'),
  )
  // The link may be opened in another tab.
  while (!token.get()) await sleep(INTERVAL)
}
