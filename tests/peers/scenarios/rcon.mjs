import assert from 'node:assert/strict'
import { once } from 'node:events'

import { RCONServer } from 'rcon-server'

import { HOST, passed, startProxy } from './support.mjs'

const received = []
const sockets = []
const server = new RCONServer({ host: HOST, port: 0, password: 'right', clientLimit: 8 })
server.on('commandRequest', ({ body, resolve }) => {
  received.push(body)
  if (body !== 'stall') resolve(body === 'long' ? 'x'.repeat(30_000) : `ran ${body}`)
})
server.connect()
server.on('login', ({ socket }) => sockets.push(socket))
await once(server, 'listening')

const backend = (password) => ({ address: HOST, rcon: { address: `${HOST}:${server.getSocketServer().address().port}`, password, timeout: '2s' } })
const proxy = await startProxy({ servers: { good: backend('right'), bad: backend('wrong') } })

assert.equal(await proxy.ctl('console good list'), 'ran list\n')
assert.equal((await proxy.ctl('console good long')).trim().length, 30_000)
await assert.rejects(proxy.ctl(`console good say ${'x'.repeat(1500)}`), /not sent: a command must be one line of at most 1446 bytes/)
await assert.rejects(proxy.ctl('console good stall'), /was sent, but the server did not answer within 2s/)
assert.equal(await proxy.ctl('console good after a timeout'), 'ran after a timeout\n')

await Promise.all(sockets.filter((socket) => !socket.destroyed).map((socket) => once(socket.destroy(), 'close')))
assert.equal(await proxy.ctl('console good after a restart'), 'ran after a restart\n')
await assert.rejects(proxy.ctl('console bad stop'), /the password was refused/)
assert.deepEqual(received, ['list', 'long', 'stall', 'after a timeout', 'after a restart'])

passed()
