// Writes src/protocol/tables from the minecraft-data package pinned in tests/peers.
// With --check it writes nothing, and fails if what is committed differs.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'

import { gameBundle, namesBundle } from './tables/game.mjs'
import { limboBundle } from './tables/limbo.mjs'
import { packetKinds, versionTables } from './tables/packets.mjs'
import { supportedVersions } from './tables/source.mjs'

const versions = supportedVersions()

/** @type {Map<string, Buffer>} */
const files = new Map([
  ['kinds.rs', Buffer.from(packetKinds(versions))],
  ['versions.rs', Buffer.from(versionTables(versions))],
  ['game/names.bin', namesBundle(versions)],
])
for (const version of versions) {
  files.set(`game/${version.protocol}.bin`, gameBundle(version))
  files.set(`limbo/${version.protocol}.bin`, limboBundle(version))
}

for (const [name, content] of files) {
  const path = fileURLToPath(new URL(`../src/protocol/tables/${name}`, import.meta.url))
  if (!process.argv.includes('--check')) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, content)
  } else if (!existsSync(path) || !readFileSync(path).equals(content)) {
    console.error(`src/protocol/tables/${name} is stale: run scripts/generate-tables.mjs`)
    process.exitCode = 1
  }
}
