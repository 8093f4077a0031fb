// Posts joins, leaves, and managed servers' starts and stops to a Discord webhook, in batches every few seconds.
//
//   plugins:
//     webhook: { hosts: [discord.com], settings: { url: "${WEBHOOK_URL}" } }

import { fetch, on, settings } from 'gatehouse'

export const metadata = {
  id: 'webhook',
  version: '1.0.0',
  description: 'Posts joins and leaves to a Discord channel',
}

/** @type {{ url?: string, seconds?: number }} */
const { url = '', seconds = 5 } = settings
/** A Discord message can have up to 2,000 characters. */
const LINES_PER_POST = 20
const MAX_WAITING = 1000

/** @type {string[]} */
let waiting = []
let isPosting = false

/** @param {string} line */
const note = (line) => waiting.length < MAX_WAITING && waiting.push(line.replace(/[\\_*~`|]/g, '\\$&'))

async function post() {
  const lines = waiting.slice(0, LINES_PER_POST)
  if (isPosting || lines.length === 0) return
  isPosting = true
  try {
    const body = JSON.stringify({ content: lines.join('\n'), allowed_mentions: { parse: [] } })
    const { status } = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
    if (status >= 300) console.warn(`the webhook answered ${status}`)
    // These errors are temporary, so the lines are kept for the next try.
    if (status !== 429 && status < 500) waiting.splice(0, lines.length)
  } catch (error) {
    console.warn(error)
  } finally {
    isPosting = false
  }
}

/** @param {string[]} [unsent] */
export function onLoad(unsent = []) {
  if (!url) throw new Error('set plugins.webhook.settings.url in proxy.yml')
  waiting = unsent
  setInterval(post, seconds * 1000)
}
export const onUnload = () => waiting

on('join', ({ player }) => note(`${player.name} joined`))
on('leave', ({ player }) => note(`${player.name} left`))
on('server-start', ({ server }) => note(`${server} is up`))
on('server-stop', ({ server }) => note(`${server} is down`))
