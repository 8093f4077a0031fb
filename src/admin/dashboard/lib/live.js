// Keeps the dashboard up to date: it holds the session, reads the event stream and polls for changes.

import { ApiError, get, request } from './api.js'

const MAX_EVENTS = 200
const RETRY_DELAY = 2000
/** Polls are at least this many milliseconds apart, however many events arrive. */
const MIN_POLL_DELAY = 400
/** After a poll, the next one also waits this many times as long as that poll took. */
const POLL_DELAY_FACTOR = 4

export const live = {
  /** @type {Session} */
  session: { name: '', nodes: [], version: '', started: '' },
  /** Each list has the newest event first. @type {Record<'chat' | 'denials' | 'traffic', ProxyEvent[]>} */
  events: { chat: [], denials: [], traffic: [] },
  isConnected: false,
}

/** @param {string[]} nodes The nodes omit the `gatehouse.` prefix. */
export const hasPermission = (...nodes) => nodes.every((node) => live.session.nodes.includes(`gatehouse.${node}`))

const topicEvents = new EventTarget()

/** @typedef {'change' | 'traffic' | 'events' | 'connection'} Topic A `change` makes every poll run again. */

/** @param {Topic} topic */
export const announce = (topic) => topicEvents.dispatchEvent(new Event(topic))

/** Calls `draw` now, and whenever the topic is announced. @param {Topic} topic @param {AbortSignal} signal @param {() => void} draw */
export function subscribe(topic, signal, draw) {
  topicEvents.addEventListener(topic, draw, { signal })
  draw()
}

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds))

document.addEventListener('visibilitychange', () => announce('change'))

/**
 * Runs `work` now, after each change, and at intervals while the page is visible.
 * @param {AbortSignal} signal
 * @param {number} interval
 * @param {() => Promise<void>} work
 * @param {Topic[]} topics These topics also trigger an early run.
 */
export async function poll(signal, interval, work, ...topics) {
  for (let isFirst = true; !signal.aborted; isFirst = false) {
    const round = new AbortController()
    const changed = new Promise((resolve) => {
      for (const topic of ['change', ...topics]) topicEvents.addEventListener(topic, resolve, { signal: round.signal })
    })
    const began = performance.now()
    // API errors are ignored: the shell shows when the proxy is unreachable, and the next round retries.
    if (isFirst || !document.hidden) await work().catch((error) => error instanceof ApiError || signal.aborted || reportError(error))
    const delay = Math.max(MIN_POLL_DELAY, POLL_DELAY_FACTOR * (performance.now() - began))
    await Promise.all([sleep(delay), Promise.race([changed, sleep(interval)])])
    round.abort()
  }
}

/** Reads the event stream until `signal` aborts, and reconnects whenever the stream ends. @param {AbortSignal} signal */
export async function listen(signal) {
  while (!signal.aborted) {
    // A browser allows six connections to a site, so a hidden tab closes its stream.
    const round = new AbortController()
    const visibilityChanged = new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { signal: round.signal }))
    if (!document.hidden) await Promise.race([visibilityChanged, read(AbortSignal.any([signal, round.signal])).catch(() => {})])
    setConnected(false)
    await Promise.race([visibilityChanged, sleep(RETRY_DELAY)])
    round.abort()
  }
}

/** @param {boolean} isConnected */
function setConnected(isConnected) {
  live.isConnected = isConnected
  announce('connection')
}

/** @param {AbortSignal} signal */
async function read(signal) {
  const { body } = await request('GET', `events?recent=${MAX_EVENTS}`, { signal })
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
  live.events = { chat: [], denials: [], traffic: [] }
  setConnected(true)
  for (let rest = ''; reader;) {
    const { done, value } = await reader.read()
    if (done) return
    const blocks = (rest + value).split('\n\n')
    rest = blocks.pop() ?? ''
    const categories = blocks.map(storeEvent)
    announce('events')
    if (categories.includes('traffic')) announce('traffic')
  }
}

/** Stores an event and returns its category. @param {string} block One server-sent event. */
function storeEvent(block) {
  const field = (/** @type {string} */ name) =>
    block
      .split('\n')
      .find((line) => line.startsWith(name))
      ?.slice(name.length)
  const [id, data] = [field('id: '), field('data: ')]
  if (!id || !data) return undefined
  /** @type {ProxyEvent} */
  const event = { ...JSON.parse(data), id }
  const category = event.type === 'chat' ? 'chat' : event.type === 'denial' ? 'denials' : 'traffic'
  live.events[category] = [event, ...live.events[category].slice(0, MAX_EVENTS - 1)]
  return category
}

/** @param {AbortSignal} signal @returns {Promise<Overview>} */
export const getOverview = (signal) => get('overview', signal)
