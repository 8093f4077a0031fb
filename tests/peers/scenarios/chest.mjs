import assert from 'node:assert/strict'
import { once } from 'node:events'

import { RCONServer } from 'rcon-server'

import { HOST, passed, standsOn, startBareServer, startBot, startProxy, startSquid, until } from './support.mjs'

const version = process.argv[2]
const SURVIVAL = 0

// flying-squid supports neither of these versions.
const squid = ['1.20.6', '26.1'].includes(version) ? undefined : await startSquid(version, SURVIVAL)
const address = squid ? `${HOST}:${squid.listeningPort}` : (await startBareServer(version, 10)).address

const given = []
const rcon = new RCONServer({ host: HOST, port: 0, password: 'secret', clientLimit: 8 })
rcon.on('commandRequest', ({ body, resolve }) => resolve(`ran ${given.push(body)}`))
rcon.connect()
await once(rcon, 'listening')

const shop = {
  title: 'Shop {page}/{pages}',
  command: 'shop',
  layout: ['GG     <>'],
  items: {
    G: {
      list: [{ item: 'bread', price: 5 }, { item: 'apple', price: 8 }, { item: 'diamond', price: 100 }],
      material: '{item}',
      amount: 2,
      name: '<gold>Two for {price}',
      actions: [{ 'take-money': '{price}' }, { console: 'give {player} {item} 2' }, { tell: 'You bought {item}.' }],
    },
    '<': { material: 'arrow', actions: 'previous-page' },
    '>': { material: 'arrow', actions: 'next-page' },
  },
}
const lobby = { address, rcon: { address: `${HOST}:${rcon.getSocketServer().address().port}`, password: 'secret' } }
const proxy = await startProxy({ servers: { lobby } }, { 'menus/shop.yml': shop })
const bot = startBot(proxy, 'Alex', version)
await (squid ? standsOn(bot, squid) : once(bot, 'login'))
await proxy.ctl('eco give Alex 150')

const shows = (names) => until(`the chest holds ${names}`, () => `${bot.currentWindow?.containerItems().map((item) => item.name)}` === `${names}`)

async function click(slot) {
  const redrawn = once(bot._client, 'window_items')
  // Before 1.17 a server explicitly rejects every click that it undoes.
  await bot.clickWindow(slot, 0, 0).catch((error) => assert.match(error.message, /rejected transaction/))
  await redrawn
}

bot.chat('/shop')
await shows(['bread', 'apple', 'arrow', 'arrow'])
assert.match(JSON.stringify(bot.currentWindow.title), /Shop 1\/2/)
assert.match(JSON.stringify(bot.currentWindow.slots[1].customName), /Two for 8/)
await click(8)
await shows(['diamond', 'arrow', 'arrow'])
await click(0)
await bot.hears('You bought diamond.')
await click(0)
await bot.hears('100')
await shows(['diamond', 'arrow', 'arrow'])
bot.closeWindow(bot.currentWindow)

assert.deepEqual(given, ['give Alex diamond 2'])
assert.match(await proxy.ctl('balance Alex'), /has 50/)
assert.deepEqual(bot.inventory.items(), [])
passed()
