// This fake server process connects its stdin and stdout to the test's console, and forwards its port to the test's backend.
import { connect, createServer } from 'node:net'

const HOST = '127.0.0.1'
const [consolePort, backendPort, port] = process.argv.slice(2)

createServer((player) => {
  const server = connect(backendPort, HOST).on('error', () => player.destroy())
  player.on('error', () => {}).on('close', () => server.destroy())
  player.setNoDelay().pipe(server.setNoDelay()).pipe(player)
}).listen(port, HOST, () => {
  const consoleSocket = connect(consolePort, HOST).setNoDelay()
  consoleSocket.on('error', () => {}).on('close', () => process.exit(0))
  process.stdin.pipe(consoleSocket).pipe(process.stdout)
})
