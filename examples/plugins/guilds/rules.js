// What guilds can earn and buy.

export const ROLES = ['', 'MEMBER', 'ADMIN', 'OWNER']
export const [MEMBER, ADMIN, OWNER] = [1, 2, 3]

/** The list starts at level 1. `exp` is the experience needed to reach the level. */
export const LEVELS = [
  { exp: 0, members: 10, money: 10_000, vaults: 1, buffs: 1 },
  { exp: 100, members: 20, money: 50_000, vaults: 2, buffs: 2 },
  { exp: 500, members: 40, money: 250_000, vaults: 4, buffs: 3 },
]

/** Levels unlock these in order. */
export const BUFFS = [
  { key: 'speed', name: 'Speed I', price: 100, minutes: 30 },
  { key: 'haste', name: 'Haste I', price: 250, minutes: 30 },
  { key: 'strength', name: 'Strength I', price: 1000, minutes: 15 },
]

/** Tasks reset at midnight UTC. Each member has their own daily tasks, and the guild shares its global tasks. */
export const TASKS = [
  { key: 'travel', scope: 'daily', name: 'Traveller', lore: 'Switch servers', counts: 'switches', amount: 3, exp: 10 },
  { key: 'tithe', scope: 'daily', name: 'Tithe', lore: 'Pay into the bank', counts: 'coins', amount: 100, exp: 20 },
  { key: 'treasury', scope: 'global', name: 'Treasury', lore: 'Fill the bank', counts: 'coins', amount: 1000, exp: 100 },
]
