import assert from 'node:assert/strict'

import { HOST, passed, standsOn, startBot, startProxy, startSquid, until } from './support.mjs'

// The server cannot open a chest on versions with item components.
const VERSION = '1.20.2'
const SURVIVAL = 0

const server = await startSquid(VERSION, SURVIVAL)
const proxy = await startProxy({ servers: { museum: { address: `${HOST}:${server.listeningPort}` } } }, { 'worlds/museum.yml': { museum: true } })
const bot = startBot(proxy, 'Alex', VERSION)
const ground = (await standsOn(bot, server)).position
const player = server.getPlayer('Alex')
const [chest, door] = [ground.offset(-2, 1, 0), ground.offset(0, 1, 2)]

for (const [position, name] of [[chest, 'chest'], [door, 'iron_door']]) {
  await server.setBlock(server.overworld, position, server.registry.blocksByName[name].defaultState)
}
bot.chat('/give Alex cobblestone 64')
await until('the bot has blocks', () => bot.inventory.items().length > 0)
await bot.equip(bot.inventory.items()[0], 'hand')
await standsOn(startBot(proxy, 'Steve', VERSION), server)
const steve = server.getPlayer('Steve')
// From further away, the server's knockback overflows.
await steve.teleport(player.position)

let echoes = 0
/** The server handles packets in order, so it has received everything else when it echoes a message. */
async function settle() {
  bot.chat(`echo ${++echoes}`)
  await bot.hears(`echo ${echoes}`)
}

async function state() {
  await settle()
  const blocks = []
  for (let index = 0; index < 9 ** 3; index++) {
    const [x, y, z] = [index % 9, Math.floor(index / 9) % 9, Math.floor(index / 81)]
    blocks.push(await server.overworld.getBlockStateId(ground.offset(x - 4, y - 4, z - 4)))
  }
  const items = player.inventory.slots.map((item) => item && `${item.count} ${item.name}`)
  return JSON.stringify({ blocks, items, health: steve.health })
}

const send = (name, fields) => bot._client.write(name, fields)
const click = (location) => send('block_place', { hand: 0, location, direction: 1, cursorX: 0.5, cursorY: 1, cursorZ: 0.5, insideBlock: false, sequence: 1 })
const stone = { present: true, itemCount: 1, itemId: 1 }
const actions = {
  placing: () => click(ground.offset(2, 0, 0)),
  'placing against an iron door': () => click(door),
  digging: () => bot.dig(bot.blockAt(ground.offset(1, 0, 1))),
  dropping: () => send('block_dig', { status: 4, location: ground, face: 0, sequence: 0 }),
  attacking: () => send('use_entity', { target: steve.id, mouse: 1, sneaking: false }),
  conjuring: () => send('set_creative_slot', { slot: 40, item: stone }),
}

const before = await state()
for (const [name, action] of Object.entries(actions)) {
  await action()
  assert.equal(await state(), before, `${name} changed the museum`)
}

click(chest)
await until('the chest opens', () => bot.currentWindow)
let clicks = 0
player._client.on('window_click', ({ slot }) => (clicks += slot === -1 ? 0 : 1))
send('window_click', { windowId: bot.currentWindow.id, stateId: 1, slot: 54, mouseButton: 0, mode: 1, changedSlots: [], cursorItem: { present: false } })
bot.closeWindow(bot.currentWindow)
assert.deepEqual([await state(), clicks], [before, 0])

await proxy.ctl('perm user Alex permission set museumworld.bypass true')
for (const [name, action] of Object.entries(actions)) {
  const earlier = await state()
  await action()
  await until(`${name} changes something with bypass`, async () => (await state()) !== earlier)
}

passed()
