import assert from 'node:assert/strict'

import protocol from 'minecraft-protocol'

import { HOST, passed, startBareServer, startProxy, until } from './support.mjs'

const VERSIONS = [
  '1.8.8', '1.9.4', '1.10.2', '1.11.2', '1.12.2', '1.13.2', '1.14.4', '1.15.2', '1.16.1', '1.16.5', '1.17.1', '1.18.2', '1.19',
  '1.19.2', '1.19.3', '1.19.4', '1.20.1', '1.20.2', '1.20.4', '1.20.6', '1.21.1', '1.21.3', '1.21.4', '1.21.5', '1.21.6', '1.21.8',
  '1.21.9', '1.21.11', '26.1',
]
const LIMBO_ENTITY = 1

process.setMaxListeners(VERSIONS.length + 1)

for (const version of VERSIONS) {
  const [lobby, survival] = [await startBareServer(version, 10), await startBareServer(version, 20)]
  const proxy = await startProxy({ servers: { lobby: { address: lobby.address }, survival: { address: survival.address } } })
  const client = protocol.createClient({ version, host: HOST, port: proxy.port, username: 'Alex', auth: 'offline' })
  const entities = []
  let isPlaced = false
  client.on('login', ({ entityId }) => entities.push(entityId))
  client.on('position', () => (isPlaced = true))
  // A real client answers these packets automatically, and the proxy waits for the answers after a switch.
  client.on('ping', ({ id }) => client.write('pong', { id }))
  client.on('transaction', (refusal) => client.write('transaction', { ...refusal, accepted: true }))
  client.on('error', (error) => assert.fail(`${version}: ${error.stack}`))

  for (const [logins, command] of ['/server survival', '/server lobby'].entries()) {
    await until(`${version} has joined ${logins + 1} times`, () => entities.length > logins)
    client.chat(command)
  }
  await until(`${version} is back`, () => entities.length === 3)
  lobby.server.close()
  await until(`${version} is in limbo`, () => isPlaced)
  assert.deepEqual(entities, [10, 20, 10, LIMBO_ENTITY])
  client.end()
  survival.server.close()
}
passed()
