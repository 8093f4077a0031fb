import assert from 'node:assert/strict'

import { HOST, passed, standsOn, startBot, startProxy, startSquid, until } from './support.mjs'

const VERSION = '1.21.4'
const SURVIVAL = 0

const [lobby, other] = [await startSquid(VERSION, SURVIVAL), await startSquid(VERSION, SURVIVAL)]
const servers = { lobby: { address: `${HOST}:${lobby.listeningPort}` }, other: { address: `${HOST}:${other.listeningPort}` } }
const proxy = await startProxy({ servers }, { 'worlds/lobby.yml': { portals: { nether: { world: 'other' } } } })
const bot = startBot(proxy, 'Alex', VERSION)
const portal = (await standsOn(bot, lobby)).position.offset(3, 1, 0)
const player = lobby.getPlayer('Alex')
await lobby.setBlock(lobby.overworld, portal, lobby.registry.blocksByName.nether_portal.defaultState)
await until('the bot sees the portal', () => bot.blockAt(portal).name === 'nether_portal')

let furthest = -Infinity
for (const move of ['position', 'position_look']) player._client.on(move, ({ x }) => (furthest = Math.max(furthest, x)))
await bot.lookAt(portal.offset(0.5, 1.5, 0.5), true)
bot.setControlState('forward', true)
await until('the bot is on the other server', () => other.getPlayer('Alex'))
bot.clearControlStates()
await standsOn(bot, other)
assert(furthest > portal.x - 1 && furthest <= portal.x - 0.29, `the lobby had the bot at ${furthest}, and the portal is at ${portal.x}`)

passed()
