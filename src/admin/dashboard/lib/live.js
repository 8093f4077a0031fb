// Keeping up with the proxy: who is signed in, the event stream, and asking again for what has changed.

import { Failure, get, request } from './api.js'

const KEPT = 200
const RETRY = 2000
/** However many events come, nothing is asked for again sooner. */
const SOONEST = 400

export const live = {
  /** @type {Session} */
  session: { name: '', nodes: [], version: '', started: '' },
  /** Each has the newest first. @type {Record<'chat' | 'denials' | 'traffic', Happening[]>} */
  events: { chat: [], denials: [], traffic: [] },
  isConnected: false,
}

/** @param {string[]} nodes Without `gatehouse.` at their start. */
export const may = (...nodes) => nodes.every((node) => live.session.nodes.includes(`gatehouse.${node}`))

const news = new EventTarget()

/** `change` has whatever is polled asked for again. @param {'change' | 'events' | 'connection'} topic */
export const announce = (topic) => news.dispatchEvent(new Event(topic))

/** Draws now, and at each piece of news. @param {'events' | 'connection'} topic @param {AbortSignal} signal @param {() => void} draw */
export function follow(topic, signal, draw) {
  news.addEventListener(topic, draw, { signal })
  draw()
}

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds))

document.addEventListener('visibilitychange', () => announce('change'))

/**
 * Runs now, after each change, and at intervals, while the page can be seen.
 * @param {AbortSignal} signal
 * @param {number} interval
 * @param {() => Promise<void>} work
 */
export async function poll(signal, interval, work) {
  for (let isFirst = true; !signal.aborted; isFirst = false) {
    const round = new AbortController()
    const changed = new Promise((resolve) => news.addEventListener('change', resolve, { signal: round.signal }))
    if (isFirst || !document.hidden) await work().catch((error) => error instanceof Failure || signal.aborted || reportError(error))
    await Promise.all([sleep(SOONEST), Promise.race([changed, sleep(interval)])])
    round.abort()
  }
}

/** Follows the events until the signal, and connects again whenever they break off. @param {AbortSignal} signal */
export async function listen(signal) {
  while (!signal.aborted) {
    await read(signal).catch(() => {})
    setConnected(false)
    await sleep(signal.aborted ? 0 : RETRY)
  }
}

/** @param {boolean} isConnected */
function setConnected(isConnected) {
  live.isConnected = isConnected
  announce('connection')
}

/** @param {AbortSignal} signal */
async function read(signal) {
  const { body } = await request('GET', `events?recent=${KEPT}`, { signal })
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
  live.events = { chat: [], denials: [], traffic: [] }
  setConnected(true)
  for (let rest = '', chunk; (chunk = await reader?.read())?.value !== undefined; ) {
    const blocks = (rest + chunk?.value).split('\n\n')
    rest = blocks.pop() ?? ''
    const shelves = blocks.map(keep)
    announce('events')
    if (shelves.includes('traffic')) announce('change')
  }
}

/** Returns the shelf that it went on. @param {string} block One server-sent event. */
function keep(block) {
  const field = (/** @type {string} */ name) => block.split('\n').find((line) => line.startsWith(name))?.slice(name.length)
  const [id, data] = [field('id: '), field('data: ')]
  if (!id || !data) return undefined
  /** @type {Happening} */
  const event = { ...JSON.parse(data), id }
  const shelf = event.type === 'chat' ? 'chat' : event.type === 'denial' ? 'denials' : 'traffic'
  live.events[shelf] = [event, ...live.events[shelf].slice(0, KEPT - 1)]
  return shelf
}

/** @param {AbortSignal} signal @returns {Promise<Overview>} */
export const getOverview = (signal) => get('overview', signal)
