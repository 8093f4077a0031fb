// Handles calls from the proxy.

/** @import * as api from 'gatehouse' */
import { complete, execute } from './commands.js'
import { host, invoke, settle, setup } from './host.js'
import { asPlayer } from './players.js'
import { EVENTS, commands, listeners, on, provided, seal } from './registry.js'
import { asStrings, unlessRefused } from './text.js'
import { timerGlobals } from './timers.js'

export { nextTimer, runTimers } from './timers.js'

/** @param {unknown} value */
const stringify = (value) => (typeof value === 'object' && !(value instanceof Error) ? JSON.stringify(value) : String(value))
/** @param {string} level */
const logger = (level) => [level, (/** @type {unknown[]} */ ...values) => host.log(level, values.map(stringify).join(' '))]
Object.assign(globalThis, timerGlobals, { console: Object.fromEntries(['log', 'info', 'warn', 'error', 'debug'].map(logger)) })

/** Returns the name of the export that listens for an event: `onServerLog` for `server-log`. */
const hookOf = (/** @type {string} */ event) => `on-${event}`.replace(/-(.)/g, (_, letter) => letter.toUpperCase())
const HOOKS = ['load', 'unload', ...EVENTS].map(hookOf)

/** @type {Record<string, any>} The entry point's exports. */
let entry

/** @type {Record<string, (call: any) => unknown>} */
const HANDLERS = {
  async start() {
    entry = await import(setup.entry)
  },
  async load({ state }) {
    EVENTS.filter((event) => entry[hookOf(event)]).forEach((event) => on(event, entry[hookOf(event)]))
    if (entry.onLoad) await invoke(entry.onLoad, state ?? undefined)
    const shared = Object.entries(entry).filter(([name]) => !HOOKS.includes(name))
    const functions = shared.filter(([, value]) => typeof value === 'function').map(([name]) => name)
    return { ...seal(), exports: { functions, values: Object.fromEntries(shared) } }
  },
  unload: () => entry.onUnload && invoke(entry.onUnload),
  export: ({ name, args }) => invoke(entry[name], ...args),

  async event({ listener, event, decides }) {
    /** @type {Record<string, unknown>} */
    const result = {}
    /** @type {(change: object) => void} */
    const updateResult = (change) => {
      if (!decides) throw new TypeError('this listener cannot change the event, because the event has already happened')
      Object.assign(result, change)
    }
    await invoke(listeners[listener].listener, {
      ...event,
      player: event.player && asPlayer(event.player),
      data: event.type === 'message' ? Uint8Array.from(event.data) : event.data,
      cancel: (/** @type {api.Text} */ reason) => updateResult({ cancels: true, reason }),
      ...(['login', 'choose', 'command'].includes(event.type) && {
        redirect: (/** @type {string} */ to) => updateResult({ redirect: String(to) }),
      }),
      ...(event.type === 'ping' && { show: updateResult }),
    })
    return result
  },

  command: ({ command, player, ...input }) => execute(commands[command], { ...input, player: player && asPlayer(player) }),
  complete: ({ command, player, ...input }) => complete(commands[command], { ...input, player: player && asPlayer(player) }),

  /** @param {{ what: keyof typeof provided, name: string, player: import('./players.js').PlayerInfo, args: string[] }} call */
  provide({ what, name, player, args }) {
    const callback = provided[what].get(name)
    if (!callback) throw new Error(`the ${what} "${name}" was never registered`)
    return unlessRefused(async () => {
      const result = await invoke(callback, asPlayer(player), args)
      if (what === 'condition' && typeof result !== 'boolean') throw new TypeError('a condition must return true or false')
      return what === 'list' ? result.map(asStrings) : result !== false
    })
  },
}

/**
 * @param {number} id It is 0 if the proxy expects no reply.
 * @param {string} json
 */
export function receive(id, json) {
  const call = JSON.parse(json)
  if (call.kind === 'reply') return settle(call)
  Promise.try(HANDLERS[call.kind], call)
    .then((value) => host.answer(id, JSON.stringify(value) ?? 'null'))
    .catch((error) => host.fail(id, error))
}
