import assert from 'node:assert/strict'

import { HOST, passed, standsOn, startBot, startProxy, startSquid, until } from './support.mjs'

const VERSION = process.argv[2]
const SURVIVAL = 0

const [lobby, museum] = [await startSquid(VERSION, SURVIVAL), await startSquid(VERSION, SURVIVAL)]
const proxy = await startProxy(
  { servers: { lobby: { address: `${HOST}:${lobby.listeningPort}` }, museum: { address: `${HOST}:${museum.listeningPort}` } } },
  { 'worlds/museum.yml': { museum: true, queue: { 'max-players': 1 } } },
)
const blockOn = async (server, { position }) => (await server.overworld.getBlock(position)).name
const beside = (bot, ground) => bot.blockAt(ground.position.offset(1, 0, 0))

const first = startBot(proxy, 'First', VERSION)
let target = beside(first, await standsOn(first, lobby))
assert.notEqual(await blockOn(lobby, target), 'air')
await first.dig(target)
await until('the lobby loses the block', async () => (await blockOn(lobby, target)) === 'air')
first.chat('hello from the lobby')
await first.hears('hello from the lobby')

first.chat('/server museum')
target = beside(first, await standsOn(first, museum))
const exhibit = await blockOn(museum, target)
assert.notEqual(exhibit, 'air')
let acknowledged = 0
first._client.on('acknowledge_player_digging', () => acknowledged++)
await first.dig(target)
// The server handles packets in order, so it would have received the dig before it echoes this message.
first.chat('done digging')
await first.hears('done digging')
assert.equal(await blockOn(museum, target), exhibit)
if (first.registry.version['>=']('1.19')) assert.equal(acknowledged, 2, 'the start and the end of the dig are taken back')
else await until('the bot has the block back', () => first.blockAt(target.position).name === exhibit)

const second = startBot(proxy, 'Second', VERSION)
await standsOn(second, lobby)
second.chat('/server museum')
await second.hears('museum is full. You are number 1 in the queue')
assert.deepEqual(museum.players.map((player) => player.username), ['First'])
first.quit()
target = beside(second, await standsOn(second, museum))

// The same dig works for a player with the bypass permission.
await proxy.ctl('perm user Second permission set museumworld.bypass true')
await second.dig(target)
await until('the museum loses the block', async () => (await blockOn(museum, target)) === 'air')
passed()
