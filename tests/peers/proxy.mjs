// The benchmark compares against this typical minecraft-protocol proxy: node proxy.mjs <port> <backend port>
import protocol from 'minecraft-protocol'

const [port, backendPort] = process.argv.slice(2).map(Number)
const common = { host: '127.0.0.1', version: '1.20.1', keepAlive: false, hideErrors: true }

protocol.createServer({ ...common, port, 'online-mode': false, maxPlayers: Infinity }).on('login', (client) => {
  const backend = protocol.createClient({ ...common, port: backendPort, username: client.username, auth: 'offline' })
  for (const [from, to] of [[client, backend], [backend, client]]) {
    from.socket?.setNoDelay(true)
    from.on('raw', (bytes, { state }) => state === 'play' && to.state === 'play' && to.writeRaw(bytes))
    from.on('end', () => to.end())
    from.on('error', () => to.end())
  }
})
