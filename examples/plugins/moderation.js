// Moderates chat with a list of banned words, a rate limit and /mute.

import { Refusal, command, on, settings, store, text, tr, translations } from 'gatehouse'

export const metadata = {
  id: 'moderation',
  version: '1.0.0',
  description: 'Banned words, slow chat and mutes',
}

/** @type {{ words?: string[], perTenSeconds?: number }} */
const { words = [], perTenSeconds = 8 } = settings
const WHISPERS = /^\s*(minecraft:)?(msg|tell|w|me|teammsg|tm)\s/i

translations('en', {
  muted: '<red>You are muted for {minutes} more min: {reason}',
  rude: '<red>That word is not welcome here.',
  hasty: '<red>Please slow down.',
})
translations('de', {
  muted: '<red>Du bist noch {minutes} Min. stummgeschaltet: {reason}',
  rude: '<red>Dieses Wort ist hier nicht willkommen.',
  hasty: '<red>Bitte etwas langsamer.',
})

/** @type {Record<string, number[]>} The times of each player's recent messages. They are kept across a reload. */
let spoken = {}
export const onLoad = (state = {}) => void (spoken = state)
export const onUnload = () => spoken

/** @type {(player: import('gatehouse').Player, message: string) => Promise<import('gatehouse').Text | undefined>} */
async function objection(player, message) {
  const now = Date.now()
  /** @type {{ until: number, reason: string } | undefined} */
  const mute = await store.get(player.uuid)
  if (mute && mute.until > now) return tr('muted', { minutes: Math.ceil((mute.until - now) / 60_000), reason: mute.reason })
  if (await player.has('moderation.exempt')) return undefined

  const said = message.normalize('NFKC').toLowerCase().split(/[^\p{L}\p{N}]+/u)
  if (words.some((word) => said.includes(String(word).toLowerCase()))) return tr('rude')
  const lately = (spoken[player.uuid] ?? []).filter((at) => at > now - 10_000)
  if (lately.length >= perTenSeconds) return tr('hasty')
  spoken[player.uuid] = [...lately, now]
}

on('chat', async ({ player, message, cancel }) => {
  const reason = await objection(player, message)
  if (reason) cancel(reason)
})
on('command', async ({ player, line, cancel }) => {
  const reason = WHISPERS.test(line) && (await objection(player, line))
  if (reason) cancel(reason)
})
on('leave', ({ player }) => delete spoken[player.uuid])

command({
  name: 'mute',
  description: 'Mutes a player. Use 0 minutes to unmute',
  permission: 'moderation.mute',
  arguments: [
    { name: 'player', type: 'player' },
    { name: 'minutes', type: 'integer', min: 0, max: 43_200 },
    { name: 'reason', type: 'text', optional: true },
  ],
  async run({ args: { player, minutes, reason = 'no reason given' } }) {
    if (await player.has('moderation.exempt')) throw new Refusal(text`<red>${player.name} cannot be muted.`)
    await store.set(player.uuid, minutes ? { until: Date.now() + minutes * 60_000, reason } : undefined)
    return text`<green>${player.name} is muted for ${minutes} min.`
  },
})
