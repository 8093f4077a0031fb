// A server's process whose input and log are those of the test's console, and whose port leads to the test's backend.
import { connect, createServer } from 'node:net'

const HOST = '127.0.0.1'
const [consolePort, backendPort, port] = process.argv.slice(2)

createServer((player) => {
  const server = connect(backendPort, HOST).on('error', () => player.destroy())
  player.on('error', () => {}).on('close', () => server.destroy())
  player.setNoDelay().pipe(server.setNoDelay()).pipe(player)
}).listen(port, HOST, () => {
  const link = connect(consolePort, HOST).setNoDelay()
  link.on('error', () => {}).on('close', () => process.exit(0))
  process.stdin.pipe(link).pipe(process.stdout)
})
