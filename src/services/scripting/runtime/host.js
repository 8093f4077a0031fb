// Wraps the native functions that the proxy gives a plugin, and turns requests to the proxy into promises.

/**
 * @typedef {object} Host
 * @property {(id: number, json: string) => void} request
 * @property {(id: number, json: string) => void} answer
 * @property {(id: number, error: unknown) => void} fail
 * @property {(callback: Function) => void} enter Records which callback to blame if the plugin is stopped.
 * @property {(level: string, text: string) => void} log
 * @property {() => number} now
 * @property {string} setup This is a JSON string.
 */

/** @type {Host} */
export const host = Reflect.get(globalThis, 'gatehouseHost')
Reflect.deleteProperty(globalThis, 'gatehouseHost')

/** @type {{ entry: string, settings: Record<string, any>, translations: Record<string, Record<string, string>> }} */
export const setup = JSON.parse(host.setup)

/** @type {Map<number, (reply: { Ok?: any, Err?: string }) => void>} */
const pending = new Map()
let lastId = 0

/**
 * @param {string} kind
 * @param {object} [details]
 * @returns {Promise<any>}
 */
export function request(kind, details) {
  // The error is created now, while the stack trace still includes the plugin's calling line.
  const error = new Error()
  const id = ++lastId
  host.request(id, JSON.stringify({ kind, ...details }))
  return new Promise((resolve, reject) => {
    pending.set(id, ({ Ok, Err }) => (Err === undefined ? resolve(Ok) : reject(Object.assign(error, { message: Err }))))
  })
}

/** @param {{ request: number, outcome: { Ok?: any, Err?: string } }} reply */
export function settle({ request, outcome }) {
  pending.get(request)?.(outcome)
  pending.delete(request)
}

/**
 * Calls one of the plugin's functions.
 * @template {unknown[]} Arguments, Result
 * @param {(...values: Arguments) => Result} callback
 * @param {Arguments} values
 */
export function invoke(callback, ...values) {
  host.enter(callback)
  return callback(...values)
}
