import { HOST, passed, standsOn, startBot, startProxy, startSquid, until } from './support.mjs'

const VERSION = '1.21.4'
const SURVIVAL = 0

const server = await startSquid(VERSION, SURVIVAL)
const guarded = (condition) => ({ condition, actions: 'tell: allowed' })
const proxy = await startProxy({
  servers: { lobby: { address: `${HOST}:${server.listeningPort}` } },
  commands: { default: { '/wand': guarded("holding('blaze_rod')"), '/pad': guarded("standing_on('gold_block')"), '/lawn': guarded("standing_on('grass_block')") } },
})
const bot = startBot(proxy, 'Alex', VERSION)
const ground = await standsOn(bot, server)

async function allowedCommands() {
  const allowed = []
  for (const command of ['/wand', '/pad', '/lawn']) {
    const answer = () => bot.heard.find((message) => /allowed|requirements/.test(message))
    bot.heard.length = 0
    bot.chat(command)
    await until(`${command} is answered`, answer)
    if (answer() === 'allowed') allowed.push(command)
  }
  return allowed.join()
}

// flying-squid never sends a whole inventory, and the proxy waits a second for one.
const expectAllowed = (expected) => until(`just ${expected} is allowed`, async () => (await allowedCommands()) === expected.join())

await expectAllowed(['/lawn'])

bot.chat('/give Alex blaze_rod 1')
await until('the bot has the rod', () => bot.inventory.items().length > 0)
await bot.equip(bot.inventory.items()[0], 'hand')
await server.setBlock(server.overworld, ground.position, server.registry.blocksByName.gold_block.defaultState)
await until('the ground is gold', () => bot.blockAt(ground.position).name === 'gold_block')
await expectAllowed(['/wand', '/pad'])

bot.setQuickBarSlot(8)
bot.setControlState('forward', true)
await until('the bot has walked off', () => bot.entity.position.distanceTo(ground.position) > 3)
bot.clearControlStates()
await expectAllowed(['/lawn'])

passed()
