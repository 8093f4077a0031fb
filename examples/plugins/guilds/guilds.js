// Stores the guilds. The key `guild:<id>` holds a guild, and `member:<uuid>` holds the ID of a player's guild.

/** @import { Player } from 'gatehouse' */
import { Refusal, store, tr } from 'gatehouse'
import { LEVELS, MEMBER, OWNER, TASKS } from './rules.js'

/** @typedef {{ name: string, role: number, contribution: number, joined: number }} Member */
/**
 * @typedef {object} Guild
 * @property {string} id
 * @property {string} name
 * @property {number} level
 * @property {number} exp
 * @property {number} balance
 * @property {number} created
 * @property {string} announcement
 * @property {Record<string, Member>} members By UUID.
 * @property {string[]} invited
 * @property {{ day: string, progress: Record<string, number> }} tasks
 */
/** @typedef {(typeof TASKS)[number]} Task */

/** @type {(key: string, values?: import('gatehouse').Values) => never} */
export const refuse = (key, values) => {
  throw new Refusal(tr(key, values))
}

/** @param {Guild} guild */
export const limitsOf = (guild) => LEVELS[guild.level - 1]
const today = () => new Date().toISOString().slice(0, 10)

/** @type {() => Promise<Guild[]>} */
export const allGuilds = async () => (await store.entries('guild:')).map(([, guild]) => /** @type {Guild} */ (guild))
/** @type {(id: string) => Promise<Guild | undefined>} */
export const guildNamed = (id) => store.get(`guild:${id.toLowerCase()}`)

/** @param {Player} player */
export async function guildOf(player) {
  const id = await store.get(`member:${player.uuid}`)
  return typeof id === 'string' ? guildNamed(id) : undefined
}

/**
 * Changes the player's guild, if they have the role. A member who was removed leaves the guild in the same update.
 * @type {(player: Player, role: number, edit: (guild: Guild) => void, leaver?: string) => Promise<Guild>}
 */
export async function change(player, role, edit, leaver) {
  const { id } = (await guildOf(player)) ?? refuse('no-guild')
  const keys = [`guild:${id}`, ...(leaver ? [`member:${leaver}`] : [])]
  /** @type {Guild | undefined} */
  let changed
  await store.update(keys, (/** @type {unknown[]} */ [stored]) => {
    const guild = /** @type {Guild | undefined} */ (stored)
    if (!guild?.members[player.uuid]) refuse('no-guild')
    if (guild.members[player.uuid].role < role) refuse('too-junior')
    edit(guild)
    changed = guild
    return [Object.keys(guild.members).length ? guild : undefined, undefined].slice(0, keys.length)
  })
  return /** @type {Guild} */ (changed)
}

/** @type {(player: Player, name: string, admit: (guild?: Guild) => [Guild, number]) => Promise<Guild>} */
async function enter(player, name, admit) {
  const id = name.toLowerCase()
  const [guild] = await store.update([`guild:${id}`, `member:${player.uuid}`], (/** @type {[Guild?, string?]} */ [stored, own]) => {
    if (own) refuse('has-guild')
    const [guild, role] = admit(stored)
    guild.members[player.uuid] = { name: player.name, role, contribution: 0, joined: Date.now() }
    return /** @type {[Guild?, string?]} */ ([guild, id])
  })
  return /** @type {Guild} */ (guild)
}

/** @type {(player: Player, name: string) => Promise<Guild>} */
export const create = (player, name) =>
  enter(player, name, (taken) => {
    if (!/^[\p{L}\p{N}_]{3,16}$/u.test(name)) refuse('bad-name')
    if (taken) refuse('taken', { guild: name })
    const start = { level: 1, exp: 0, balance: 0, announcement: '', members: {}, invited: [], tasks: { day: '', progress: {} } }
    return [{ ...start, id: name.toLowerCase(), name, created: Date.now() }, OWNER]
  })

/** @type {(player: Player, name: string) => Promise<Guild>} */
export const join = (player, name) =>
  enter(player, name, (guild) => {
    if (!guild?.invited.includes(player.uuid)) refuse('not-invited', { guild: name })
    if (Object.keys(guild.members).length >= limitsOf(guild).members) refuse('full')
    guild.invited = guild.invited.filter((uuid) => uuid !== player.uuid)
    return [guild, MEMBER]
  })

/** @type {(task: Task, player: Player) => string} */
const slot = (task, player) => (task.scope === 'daily' ? `${task.key} ${player.uuid}` : task.key)

/** @type {(guild: Guild, task: Task, player: Player) => number} */
export const progressOf = ({ tasks }, task, player) => (tasks.day === today() && tasks.progress[slot(task, player)]) || 0

/** @type {(guild: Guild, player: Player, what: string, amount: number) => void} */
export function count(guild, player, what, amount) {
  if (guild.tasks.day !== today()) guild.tasks = { day: today(), progress: {} }
  for (const task of TASKS.filter(({ counts }) => counts === what)) {
    const before = progressOf(guild, task, player)
    guild.tasks.progress[slot(task, player)] = Math.min(before + amount, task.amount)
    if (before < task.amount && before + amount >= task.amount) guild.exp += task.exp
  }
}
