/** @import { Branch, Player, Text } from 'gatehouse' */
import { action, command, condition, emit, on, player as online, players, setPlaceholder, settings, tr } from 'gatehouse'
import { allGuilds, change, count, create, guildNamed, guildOf, join, limitsOf, refuse } from './guilds.js'
import './lists.js'
import { ADMIN, BUFFS, LEVELS, MEMBER, OWNER } from './rules.js'

/** The proxy holds no items, so a vault is whatever this console command opens. */
const { vaultCommand = '' } = settings
const MAX_INVITED = 50

/** @param {Player} player */
const label = async (player) => setPlaceholder('guild', (await guildOf(player))?.name ?? null, player)

/** Other plugins can call this. @param {string} name */
export async function guildNameOf(name) {
  const player = await online(name)
  return (player && (await guildOf(player))?.name) ?? null
}

export async function onLoad() {
  await setPlaceholder('guild', 'None')
  await Promise.all((await players()).map(label))
}
on('join', ({ player }) => label(player))
on('switch', async ({ player, from }) => {
  if (from && (await guildOf(player))) await change(player, MEMBER, (guild) => count(guild, player, 'switches', 1))
})

condition('in_guild', async (player, [name]) => {
  const guild = await guildOf(player)
  return guild !== undefined && (name === undefined || guild.id === name.toLowerCase())
})

action('guild_credit', async (player, [coins]) => {
  const amount = Number(coins)
  if (!(amount > 0)) return false
  await change(player, MEMBER, (guild) => {
    if (guild.balance + amount > limitsOf(guild).money) refuse('bank-full')
    guild.balance += amount
    guild.members[player.uuid].contribution += amount
    count(guild, player, 'coins', amount)
  })
})

/** @type {(description: string, args: Branch['arguments'], run: (player: Player, args: any) => Promise<Text | void>) => Branch} */
const form = (description, args, run) => ({
  description,
  arguments: args,
  playersOnly: true,
  run: ({ player, args }) => run(/** @type {Player} */ (player), args),
})
const GUILD = { name: 'guild', suggest: async () => (await allGuilds()).map(({ name }) => name) }
const MEMBER_NAME = {
  name: 'member',
  suggest: async (/** @type {Player | null} */ player) =>
    Object.values((player && (await guildOf(player))?.members) ?? {}).map(({ name }) => name),
}

/** @type {(player: Player, name: string) => Promise<string>} */
async function uuidOf(player, name) {
  const members = Object.entries(((await guildOf(player)) ?? refuse('no-guild')).members)
  return members.find(([, member]) => member.name.toLowerCase() === name.toLowerCase())?.[0] ?? refuse('no-member', { name })
}

command({
  name: 'guild',
  aliases: ['g'],
  description: 'Opens the guild menu',
  run: async ({ player }) => void (await (player ?? refuse('no-guild')).perform({ open: 'guild' })),
  subcommands: {
    info: {
      description: 'Describes a guild',
      arguments: [GUILD],
      async run({ args }) {
        const { name, level, members, announcement } = (await guildNamed(args.guild)) ?? refuse('unknown', { guild: args.guild })
        return tr('info', { guild: name, level, members: Object.keys(members).length, announcement })
      },
    },
    create: form('Founds a guild', [{ name: 'name' }], async (player, { name }) => {
      if (!(await emit('guilds.create', { name, founder: player.name }))) refuse('vetoed')
      await create(player, name)
      await label(player)
      return tr('joined', { guild: name })
    }),
    invite: form('Invites a player', [{ name: 'player', type: 'player' }], async (player, { player: guest }) => {
      const { name } = await change(player, ADMIN, (guild) => {
        guild.invited = [...guild.invited.filter((uuid) => uuid !== guest.uuid), guest.uuid].slice(-MAX_INVITED)
      })
      await guest.tell(tr('invited', { guild: name }))
      return tr('done')
    }),
    join: form('Accepts an invitation', [GUILD], async (player, { guild }) => {
      const { name } = await join(player, guild)
      await label(player)
      return tr('joined', { guild: name })
    }),
    leave: form('Leaves your guild; the last to leave ends it', [], async (player) => {
      const step = (/** @type {import('./guilds.js').Guild} */ { members }) => {
        const { role } = members[player.uuid]
        delete members[player.uuid]
        const [heir] = Object.values(members).sort((a, b) => b.role - a.role || a.joined - b.joined)
        if (role === OWNER && heir) heir.role = OWNER
      }
      await change(player, MEMBER, step, player.uuid)
      await label(player)
      return tr('done')
    }),
    kick: form('Removes a member', [MEMBER_NAME], async (player, { member }) => {
      const uuid = await uuidOf(player, member)
      const step = (/** @type {import('./guilds.js').Guild} */ { members }) => {
        if (!(members[uuid]?.role < members[player.uuid].role)) refuse('too-junior')
        delete members[uuid]
      }
      await change(player, ADMIN, step, uuid)
      await online(uuid).then((kicked) => kicked && label(kicked))
      return tr('done')
    }),
    promote: form('Makes a member an admin', [MEMBER_NAME], async (player, { member }) => {
      const uuid = await uuidOf(player, member)
      await change(player, OWNER, ({ members }) => {
        if (members[uuid]?.role === MEMBER) members[uuid].role = ADMIN
      })
      return tr('done')
    }),
    announce: form('Sets the announcement', [{ name: 'text', type: 'text' }], async (player, { text }) => {
      await change(player, ADMIN, (guild) => (guild.announcement = text.slice(0, 120)))
      return tr('done')
    }),
    // This is a single purchase, so the coins are refunded if the bank is full.
    deposit: form('Pays into the bank', [{ name: 'coins', type: 'integer', min: 1 }], async (player, { coins }) => {
      if (await player.perform([{ 'take-money': '{coins}' }, { guild_credit: '{coins}' }], { coins })) return tr('done')
    }),
    upgrade: form('Raises the level', [], async (player) => {
      const { level } = await change(player, OWNER, (guild) => {
        if (!(guild.exp >= LEVELS[guild.level]?.exp)) refuse('locked')
        guild.level++
      })
      return tr('upgraded', { level })
    }),
    buff: form("Buys yourself a buff with the bank's coins", [{ name: 'buff', choices: BUFFS.map(({ key }) => key) }], async (player, { buff }) => {
      const index = BUFFS.findIndex(({ key }) => key === buff)
      const { price, minutes } = BUFFS[index]
      await change(player, MEMBER, (guild) => {
        if (index >= limitsOf(guild).buffs) refuse('locked')
        if (guild.balance < price) refuse('bank-low')
        guild.balance -= price
      })
      if (await player.perform({ console: `effect give {player} minecraft:${buff} ${minutes * 60}` })) return tr('done')
      await change(player, MEMBER, (guild) => (guild.balance += price))
    }),
    vault: form('Opens a vault', [{ name: 'number', type: 'integer', min: 1 }], async (player, { number }) => {
      const guild = (await guildOf(player)) ?? refuse('no-guild')
      if (!vaultCommand) refuse('no-vaults')
      if (number > limitsOf(guild).vaults) refuse('locked')
      await player.perform({ console: vaultCommand }, { guild_id: guild.id, vault_num: number })
    }),
  },
})
