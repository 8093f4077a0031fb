// The entries of the paged lists.

/** @import { Player, Values } from 'gatehouse' */
/** @import { Guild } from './guilds.js' */
import { list, players } from 'gatehouse'
import { allGuilds, guildOf, limitsOf, progressOf } from './guilds.js'
import { BUFFS, LEVELS, OWNER, ROLES, TASKS } from './rules.js'

/** @param {number} at */
const time = (at) => new Date(at).toISOString().slice(0, 19).replace('T', ' ')
/** @param {boolean} isOpen */
const lock = (isOpen) => (isOpen ? 'Unlocked' : 'Locked')

/** @type {(name: string, entries: (guild: Guild, player: Player) => Values[]) => void} The list is empty for a player without a guild. */
const ownList = (name, entries) =>
  list(name, async (player) => {
    const guild = await guildOf(player)
    return guild ? entries(guild, player) : []
  })

list('guilds_list', async (viewer) => {
  const online = new Set((await players()).map(({ uuid }) => uuid))
  return (await allGuilds()).map((guild) => ({
    guild_id: guild.id,
    guild_name: guild.name,
    guild_level: guild.level,
    guild_members: Object.keys(guild.members).length,
    guild_max_members: limitsOf(guild).members,
    guild_online: Object.keys(guild.members).filter((uuid) => online.has(uuid)).length,
    guild_balance: guild.balance.toFixed(2),
    guild_announcement: guild.announcement,
    guild_create_time: time(guild.created),
    guild_owner: Object.values(guild.members).find(({ role }) => role === OWNER)?.name ?? '',
    role: ROLES[guild.members[viewer.uuid]?.role ?? 0],
    role_node: guild.members[viewer.uuid]?.role ?? 0,
  }))
})

list('guild_players', async () => {
  const names = new Map((await allGuilds()).flatMap(({ name, members }) => Object.keys(members).map((uuid) => [uuid, name])))
  const online = (await players()).sort((a, b) => a.name.localeCompare(b.name))
  return online.map(({ name, uuid }) => ({ player_name: name, player_uuid: uuid, player_guild_name: names.get(uuid) ?? 'None' }))
})

ownList('members_list', ({ members }) =>
  Object.values(members)
    .sort((a, b) => b.role - a.role || a.joined - b.joined)
    .map(({ name, role, contribution, joined }) => ({
      members_name: name,
      members_role: ROLES[role],
      members_contribution: contribution,
      members_join_time: time(joined),
    })),
)

ownList('buff_list', (guild) =>
  BUFFS.map(({ key, name, price, minutes }, index) => {
    const isOpen = index < limitsOf(guild).buffs
    const item = isOpen ? 'honey_bottle' : 'glass_bottle'
    return { buff_keyname: key, buff_name: name, buff_price: price, buff_time: minutes, buff_status: lock(isOpen), buff_item: item }
  }),
)

ownList('guild_vaults', (guild) =>
  Array.from({ length: Math.max(...LEVELS.map(({ vaults }) => vaults)) }, (_, index) => {
    const isOpen = index < limitsOf(guild).vaults
    return { vault_num: index + 1, vault_status: lock(isOpen), vault_item: isOpen ? 'chest_minecart' : 'minecart' }
  }),
)

ownList('guild_upgrade', (guild) =>
  LEVELS.slice(guild.level).map(({ exp, members, money, vaults, buffs }, index) => ({
    upgrade_level: guild.level + index + 1,
    upgrade_max_members: members,
    upgrade_max_money: money,
    upgrade_max_vaults: vaults,
    upgrade_use_buff: buffs,
    upgrade_current_exp: guild.exp,
    upgrade_need_exp: exp,
    upgrade_status: index > 0 ? 'Locked' : guild.exp >= exp ? 'Can upgrade' : 'Too little experience',
  })),
)

for (const scope of ['daily', 'global']) {
  ownList(`task_${scope}`, (guild, player) =>
    TASKS.filter((task) => task.scope === scope).map((task) => {
      const progress = progressOf(guild, task, player)
      const [status, item] = progress >= task.amount ? ['Completed', 'enchanted_book'] : ['Incomplete', 'book']
      const { key, name, lore, amount } = task
      return { task_key: key, task_name: name, task_lore: lore, task_progress: progress, task_amount: amount, task_status: status, task_item: item }
    }),
  )
}
