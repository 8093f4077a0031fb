// A mineflayer bot plays in the lobby that docs/guides/lobby.md builds, on flying-squid servers.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'

import { HOST, passed, standsOn, startBot, startProxy, startSquid, until } from './support.mjs'

const VERSION = '1.21.4'
const SURVIVAL = 0

const guide = readFileSync(new URL('../../../docs/guides/lobby.md', import.meta.url), 'utf8')
// A later example for the same file replaces the earlier one, as the guide says.
const files = Object.fromEntries([...guide.matchAll(/```yaml\n# (.+)\n([^`]+)```/g)].map(([, name, text]) => [name, text]))
const [, denial] = guide.match(/```text\n(.+)\n/)

const [lobby, survival] = [await startSquid(VERSION, SURVIVAL), await startSquid(VERSION, SURVIVAL)]
const servers = files['proxy.yml'].replace('25566', lobby.listeningPort).replace('25567', survival.listeningPort)
// The bot has no account, and flying-squid has no forwarding.
files['proxy.yml'] = `${servers}listeners: [{ bind: '${HOST}:0' }]\nonline-mode: false\nforwarding: none\n`
const proxy = await startProxy({}, files)

const bot = startBot(proxy, 'Alex', VERSION)
bot._client.on('action_bar', ({ text }) => bot.heard.push(JSON.stringify(text)))
const seesSelector = () => until('the selector is open', () => bot.currentWindow?.slots[13]?.name === 'grass_block')
const ground = await standsOn(bot, lobby)
await seesSelector()
bot.closeWindow(bot.currentWindow)

const block = bot.blockAt(ground.position.offset(1, 0, 1))
await bot.dig(block)
await bot.hears(denial)
assert.equal(await lobby.overworld.getBlockStateId(block.position), block.stateId)

bot.chat('/play')
await seesSelector()
await bot.clickWindow(13, 0, 0)
await standsOn(bot, survival)
bot.chat('/hub')
await standsOn(bot, lobby)
passed()
