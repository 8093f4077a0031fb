// Holds what a plugin registers while it loads.

/** @import * as api from 'gatehouse' */
import { usages } from './commands.js'

export const EVENTS = 'ping login join choose switch leave chat command queue denial message server-start server-stop server-log'.split(' ')

/** @type {{ event: string, listener: (event: any) => unknown, options: api.Listening }[]} */
export const listeners = []
/** @type {api.Command[]} */
export const commands = []
/** @type {Record<'condition' | 'action' | 'list', Map<string, (player: api.Player, args: string[]) => any>>} */
export const provided = { condition: new Map(), action: new Map(), list: new Map() }
/** @type {import('./commands.js').Usage[]} */
const helpLines = []
let isSealed = false

/** @param {unknown} [callback] */
function check(callback = check) {
  if (isSealed) throw new Error('register this at the top level of the plugin or in onLoad, not later')
  if (typeof callback !== 'function') throw new TypeError('the callback must be a function')
}

/** @type {(event: string, listener: (event: any) => unknown, options?: api.Listening) => void} */
export function on(event, listener, options = {}) {
  check(listener ?? null)
  if (!EVENTS.includes(event) && !event.includes('.')) {
    throw new TypeError(`there is no event "${event}"; the events are ${EVENTS.join(', ')}, and plugins' own events, whose names have a dot`)
  }
  if (event === 'message' && !options.channel) throw new TypeError('a listener for "message" needs the channel option')
  listeners.push({ event, listener, options })
}

/** @type {typeof api.command} */
export function command(tree) {
  check()
  if (usages(tree, tree.name).length === 0) throw new TypeError(`the command "${tree.name}" has nothing to run`)
  commands.push(tree)
}

/** @type {typeof api.help} */
export function help(usage, description, permission) {
  check()
  helpLines.push({ usage, description, permissions: permission ? [permission] : [] })
}

/** @param {keyof typeof provided} what */
export const providing = (what) => (/** @type {string} */ name, /** @type {any} */ callback) => {
  check(callback ?? null)
  provided[what].set(name.toLowerCase(), callback)
}

/** Closes the registry, and describes it for the proxy. */
export function seal() {
  isSealed = true
  return {
    listeners: listeners.map(({ event, options }) => ({ priority: 1000, ...options, event })),
    commands: commands.map((tree) => ({ ...tree, subcommands: undefined, usages: usages(tree, tree.name) })),
    help: helpLines,
    provided: Object.entries(provided).flatMap(([what, byName]) => [...byName.keys()].map((name) => [what, name])),
  }
}
