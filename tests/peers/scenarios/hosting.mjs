import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { fileURLToPath } from 'node:url'

import { HOST, passed, startBot, startProxy, until } from './support.mjs'

const VERSION = process.argv[2]

const probe = createServer().listen(0, HOST)
await once(probe, 'listening')
const { port } = probe.address()
probe.close()

const command = [process.execPath, fileURLToPath(new URL('../servers/squid.mjs', import.meta.url)), VERSION, '{port}']
const proxy = await startProxy(
  { servers: { mine: { process: { command, port } } }, backups: { countdown: '1s' } },
  { 'worlds/mine.yml': { reset: { countdown: '1s' } }, 'servers/mine/ops.json': [] },
)
const bot = startBot(proxy, 'Alex', VERSION)
let hasLeft = false
bot.on('end', () => (hasLeft = true))

async function waitForJoin() {
  await bot.hears('Alex joined the game')
  await until('the bot stands', () => bot.entity.onGround && bot.blockAt(bot.entity.position.offset(0, -1, 0))?.boundingBox === 'block')
}

/** Digs a block next to the bot, and returns checks for whether that block is back or gone. */
async function dig() {
  const block = bot.blockAt(bot.entity.position.offset(2, -1, 0))
  await bot.dig(block)
  bot.chat('dug')
  await bot.hears('dug')
  return { isBack: () => bot.blockAt(block.position)?.name === block.name, isGone: () => bot.blockAt(block.position)?.name === 'air' }
}

async function runAndRejoin(line) {
  await proxy.ctl(line)
  await waitForJoin()
}

await waitForJoin()
await proxy.ctl('backup make')
const hole = await dig()
await runAndRejoin('backup back --yes')
await until('the block is restored', hole.isBack)
// The hole was saved to disk, so the backup made before the restore contains it.
await runAndRejoin('backup back overwrite --yes')
await until('the hole is restored', hole.isGone)
await runAndRejoin('rwr reset now')
await until('the block is generated again', hole.isBack)

assert(!hasLeft)
await proxy.ctl('world unload mine')
passed()
