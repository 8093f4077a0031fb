// Plugins import this module as 'gatehouse'.

/** @import * as api from 'gatehouse' */
import { request, setup } from './host.js'
import { providing } from './registry.js'

export { player, players, worlds } from './players.js'
export { command, help, on } from './registry.js'
export { store } from './store.js'
export { Refusal, markup, text, tr, translations } from './text.js'

export const { settings } = setup
export const [condition, action, list] = [providing('condition'), providing('action'), providing('list')]

/** @type {typeof api.broadcast} */
export const broadcast = (text) => request('broadcast', { text })

/** @type {typeof api.emit} */
export const emit = (event, data = null) => request('emit', { event, data })

/** @type {typeof api.setPlaceholder} */
export const setPlaceholder = (name, value, player) =>
  request('placeholder', { name, value: value === null ? null : String(value), player: player?.uuid })

/** @type {typeof api.sleep} */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(() => resolve(), milliseconds))

/** @type {typeof api.run} */
export const run = (line) => request('run', { line })

/** @type {typeof api.fetch} */
export const fetch = (url, options) => request('fetch', { method: 'GET', headers: {}, ...options, url })

/** @type {typeof api.files} */
export const files = {
  read: (path) => request('file', { path, deed: 'read' }),
  write: (path, text) => request('file', { path, deed: { write: text } }),
  list: (path) => request('file', { path, deed: 'list' }),
}
