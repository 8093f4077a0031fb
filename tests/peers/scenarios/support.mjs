// The scenarios share these helpers, which start a proxy in its own folder, a flying-squid server and a bot.
import assert from 'node:assert/strict'
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'

import squid from 'flying-squid'
import minecraftData from 'minecraft-data'
import protocol from 'minecraft-protocol'
import mineflayer from 'mineflayer'

export const HOST = '127.0.0.1'
const TIMEOUT = Number(process.env.PATIENCE ?? 60) * 1000
const LOGIN_DONE = 'Your login is over'

export async function until(what, condition) {
  for (const deadline = Date.now() + TIMEOUT; !(await condition()); await sleep(20)) {
    assert(Date.now() < deadline, `it never happened that ${what}`)
  }
}

/** A file that is not a string is written as JSON, which is YAML too. */
export async function startProxy(settings, files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'gatehouse-'))
  const config = { listeners: [{ bind: `${HOST}:0` }], 'online-mode': false, forwarding: 'none', limits: { exempt: HOST }, ...settings }
  for (const [name, content] of Object.entries({ 'proxy.yml': config, ...files })) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true })
    writeFileSync(join(cwd, name), typeof content === 'string' ? content : JSON.stringify(content))
  }
  const child = spawn(process.env.GATEHOUSE, { cwd })
  let log = ''
  for (const output of [child.stdout, child.stderr]) output.on('data', (text) => (log += text))
  process.on('exit', (code) => {
    child.kill('SIGKILL')
    rmSync(cwd, { recursive: true, force: true })
    if (code !== 0) console.error(log)
  })
  await until('the proxy listens', () => /listening on .*\n|^error/m.test(log))
  return {
    port: Number(log.match(/listening on .*:(\d+)/)[1]),
    folder: cwd,
    log: () => log,
    ctl: async (line) => (await promisify(execFile)(process.env.GATEHOUSE, ['ctl', line], { cwd })).stdout,
  }
}

export async function startSquid(version, gameMode, options = {}) {
  const server = squid.createMCServer({
    version,
    gameMode,
    host: HOST,
    port: 0,
    motd: 'squid',
    'max-players': 10,
    'online-mode': false,
    logging: false,
    difficulty: 0,
    generation: { name: 'superflat', options: { worldHeight: 80 } },
    kickTimeout: TIMEOUT,
    plugins: {},
    'view-distance': 2,
    'player-list-text': { header: { text: '' }, footer: { text: '' } },
    'everybody-op': true,
    'max-entities': 100,
    ...options,
  })
  server.on('newPlayer', (player) => {
    const logIn = player.login
    player.login = () => logIn().then(() => player.chat(LOGIN_DONE))
  })
  await once(server, 'pluginsReady')
  await until('flying-squid listens', () => server.listeningPort)
  return server
}

/** Starts a server that does nothing but accept logins. */
export async function startBareServer(version, entityId) {
  // minecraft-data has no Login packet before 1.16.
  const login = { gameMode: 0, dimension: 0, difficulty: 0, hashedSeed: [0, 0], maxPlayers: 20, levelType: 'default', viewDistance: 2 }
  const server = protocol.createServer({ version, host: HOST, port: 0, 'online-mode': false })
  server.on('playerJoin', (client) => client.write('login', { ...login, ...minecraftData(version).loginPacket, entityId }))
  await once(server, 'listening')
  return { server, address: `${HOST}:${server.socketServer.address().port}` }
}

export function startBot(proxy, username, version) {
  const bot = mineflayer.createBot({ host: HOST, port: proxy.port, username, version, auth: 'offline' })
  bot.heard = []
  bot.on('messagestr', (message) => bot.heard.push(message))
  bot.on('kicked', (reason) => assert.fail(`${username} was kicked: ${JSON.stringify(reason)}`))
  bot.on('error', (error) => assert.fail(error))
  /** Waits for a message with this text, and discards all messages up to and including it. */
  bot.hears = async (expected) => {
    await until(`${username} hears "${expected}"`, () => bot.heard.some((message) => message.includes(expected)))
    bot.heard.splice(0, bot.heard.findIndex((message) => message.includes(expected)) + 1)
  }
  return bot
}

/** Waits until the bot stands on that server's ground, and returns the block under it. */
export async function standsOn(bot, server) {
  const ground = () => bot.entity && bot.blockAt(bot.entity.position.offset(0, -1, 0))
  await until(`${bot.username} stands on the server`, () => {
    const player = server.getPlayer(bot.username)
    return player && bot.entity?.id === player.id && bot.entity.onGround && ground()?.boundingBox === 'block'
      && bot.heard.some((message) => message.includes(`${bot.username} joined the game`))
  })
  // flying-squid moves a player back to spawn on their first look packet, which would disturb a bot that had started walking.
  await until(`${bot.username}'s login is over`, async () => {
    await bot.look(bot.entity.yaw + 0.01, bot.entity.pitch, true)
    return bot.heard.some((message) => message.includes(LOGIN_DONE))
  })
  await bot.hears(LOGIN_DONE)
  await until(`${bot.username} has landed`, () => bot.entity.onGround)
  return ground()
}

export function passed() {
  console.log('scenario passed')
  process.exit(0)
}
