import { host, invoke } from './host.js'

const MIN_INTERVAL = 10

/** @type {Map<number, { due: number, every?: number, callback: () => unknown }>} */
const timers = new Map()
let lastId = 0
/** No timer is due before this. */
let nextDue = Infinity

/**
 * @param {() => unknown} callback
 * @param {number} delay
 * @param {number} [every]
 */
function start(callback, delay, every) {
  if (typeof callback !== 'function') throw new TypeError('a timer needs a function')
  const due = host.now() + (Number(delay) || 0)
  timers.set(++lastId, { due, every, callback })
  nextDue = Math.min(nextDue, due)
  return lastId
}

/** @param {number} timer */
const clear = (timer) => void timers.delete(timer)

/** @type {{ setTimeout: typeof setTimeout, setInterval: typeof setInterval } & Record<string, unknown>} */
export const timerGlobals = {
  setTimeout: (callback, delay = 0) => start(callback, delay),
  setInterval: (callback, delay = 0) => start(callback, delay, Math.max(Number(delay) || 0, MIN_INTERVAL)),
  clearTimeout: clear,
  clearInterval: clear,
}

export const nextTimer = () => nextDue

export function runTimers() {
  const now = host.now()
  for (const [id, timer] of [...timers].filter(([, { due }]) => due <= now).sort(([, a], [, b]) => a.due - b.due)) {
    if (!timers.has(id)) continue
    if (timer.every) timer.due = now + timer.every
    else timers.delete(id)
    // A timer that throws is cancelled, because it would only throw again.
    Promise.try(() => invoke(timer.callback)).catch((error) => {
      timers.delete(id)
      host.fail(0, error)
    })
  }
  nextDue = timers.values().reduce((first, { due }) => Math.min(first, due), Infinity)
}
