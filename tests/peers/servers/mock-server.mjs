// This fake server process imitates the game's console and how it saves files. It forwards its port to the test's backend.
// Its whole world is one word. A file in its folder whose name starts with `will-` changes its behaviour.
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'

const [backend, flavour = 'vanilla'] = process.argv.slice(2)
const LOG_PREFIXES = {
  vanilla: '[12:00:00] [Server thread/INFO]: ',
  paper: '[12:00:00 INFO]: ',
  fabric: '[12:00:00] [Server thread/INFO] (Minecraft) ',
}
const REGION = 'world/region/r.0.0.mca'

const log = (...lines) => lines.forEach((line) => console.log(LOG_PREFIXES[flavour] + line))
const recordEvent = (event) => appendFileSync('events', `${event}\n`)
const property = (key) => readFileSync('server.properties', 'utf8').match(new RegExp(`^${key}=(.*)`, 'm'))?.[1]

async function stallAt(step) {
  if (existsSync(`will-stall-${step}`)) recordEvent(`stalled at ${step}`)
  while (existsSync(`will-stall-${step}`)) await sleep(20)
}

// The process exits when its folder is removed, so that a failed test does not leave it running.
setInterval(() => existsSync('events') || process.exit(1), 200)
recordEvent(`start ${process.pid} under ${process.ppid}`)
if (existsSync('will-want-eula')) {
  log('You need to agree to the EULA in order to run the server. Go to eula.txt for more info.')
  process.exit(0)
}
await stallAt('start')

let word = existsSync(REGION) ? readFileSync(REGION, 'utf8') : 'fresh'
let saves = true
// The game reads its data packs only as it starts.
const packs = existsSync('world/datapacks') ? readdirSync('world/datapacks') : []
function save() {
  mkdirSync('world/region', { recursive: true })
  if (!existsSync('world/level.dat')) writeFileSync('world/level.dat', 'level')
  writeFileSync(REGION, word)
}

async function stop() {
  if (existsSync('will-hang')) return
  log('Stopping the server')
  await stallAt('stop')
  save()
  recordEvent('stopped')
  process.exit(0)
}

async function run(line) {
  const [command, ...rest] = line.split(' ')
  if (command === 'list' && rest.length > 0) return ['Incorrect argument for command', `${line}<--[HERE]`]
  if (command.includes(':')) return ['Unknown or incomplete command, see below for error', `${line}<--[HERE]`]
  recordEvent(line)
  switch (command) {
    case 'build':
      word = rest[0]
      return ['<Mallory> Built nothing', `Built ${word}`]
    case 'look':
      return [`It is ${word}`]
    case 'save-off':
    case 'save-on': {
      const wasOn = saves
      saves = command === 'save-on'
      return [wasOn === saves ? `Saving is already turned ${saves ? 'on' : 'off'}` : `Automatic saving is now ${saves ? 'enabled' : 'disabled'}`]
    }
    case 'save-all':
      await stallAt('save')
      save()
      return existsSync('will-not-say') ? [] : ['Saving the game (this may take a moment!)', 'Saved the game']
    case 'execute':
      if (rest[2] !== 'if') return []
      return [rest[1].startsWith('minecraft:') || packs.includes(rest[1].replace(':', '-')) ? 'Test failed' : `Unknown dimension '${rest[1]}'`]
    case 'crash':
      return process.exit(3)
    case 'stop':
      await stop()
  }
  return []
}

function listen(port, serve) {
  return new Promise((resolve) => createServer((socket) => serve(socket.on('error', () => {}))).listen(port, '127.0.0.1', resolve))
}

process.on('SIGTERM', stop)
await listen(property('server-port'), (player) => {
  const server = connect(backend, '127.0.0.1').on('error', () => player.destroy())
  player.setNoDelay().on('close', () => server.destroy()).pipe(server.setNoDelay()).pipe(player)
})
if (property('enable-rcon') === 'true') {
  await listen(property('rcon.port'), (socket) => socket.on('data', async (request) => {
    const isLogin = request.readInt32LE(8) === 3
    const reply = Buffer.from(isLogin ? '' : (await run(request.toString('utf8', 12, request.length - 2))).join(''))
    const head = Int32Array.of(reply.length + 10, request.readInt32LE(4), isLogin ? 2 : 0)
    socket.write(Buffer.concat([Buffer.from(head.buffer), reply, Buffer.alloc(2)]))
  }))
}
save()
log('Done (0.1s)! For help, type "help"')
recordEvent('ready')
for await (const line of createInterface({ input: process.stdin })) log(...(await run(line)))
