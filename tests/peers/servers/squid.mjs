// Runs flying-squid with a world on disk, and adds the console commands that it lacks.
import { createInterface } from 'node:readline'

import { startSquid } from '../scenarios/support.mjs'

const [version, port] = process.argv.slice(2)
const CREATIVE = 1
const server = await startSquid(version, CREATIVE, { port: Number(port), worldFolder: 'world' })

async function save() {
  await server.overworld.saveNow()
  await server.overworld.waitSaving()
}

console.log('Done (1s)! For help, type "help"')
for await (const line of createInterface({ input: process.stdin })) {
  if (line === 'stop') break
  if (line.startsWith('save-all')) await save()
  console.log(line.startsWith('save-all') ? 'Saved the game' : 'Command not found')
}
await save()
process.exit(0)
