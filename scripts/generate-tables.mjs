// Writes src/protocol/tables, from the minecraft-data package pinned in tests/peers and from scripts/versions.
//   --check                                            writes nothing, and fails if what is committed differs
//   --reports <folder> --release <name> --protocol <n> first records a new version from its server's reports
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'

import { gameBundle, namesBundle } from './tables/game.mjs'
import { limboBundle } from './tables/limbo.mjs'
import { packetKinds, versionTables } from './tables/packets.mjs'
import { missingFrom, recordVersion } from './tables/reports.mjs'
import { supportedVersions } from './tables/versions.mjs'

const { check, reports, release, protocol } = parseArgs({
  options: { check: { type: 'boolean' }, reports: { type: 'string' }, release: { type: 'string' }, protocol: { type: 'string' } },
}).values

const missing = reports && missingFrom(reports)
if (missing) {
  console.error(`${missing} is missing: run the server's data generator with --reports and --server.`)
  process.exit(2)
} else if (reports && release && Number(protocol) > 0) {
  recordVersion(reports, release, Number(protocol)).forEach((line) => console.log(line))
} else if (reports || release || protocol) {
  console.error('A new version takes --reports <folder> --release <name> --protocol <number>.')
  process.exit(2)
}

const versions = supportedVersions()
/** @type {Map<string, Buffer>} */
const files = new Map([['game/names.bin', namesBundle(versions)]])

/**
 * Names a bundle after the first version that has it, so that later versions share the file.
 * @type {(name: string, content: Buffer) => string}
 */
function shared(name, content) {
  const [same] = [...files].find(([, other]) => other.equals(content)) ?? []
  if (!same) files.set(name, content)
  return same ?? name
}

const bundles = versions.map((version) => ({
  game: shared(`game/${version.protocol}.bin`, gameBundle(version)),
  limbo: shared(`limbo/${version.protocol}.bin`, limboBundle(version)),
}))
files.set('kinds.rs', Buffer.from(packetKinds(versions)))
files.set('versions.rs', Buffer.from(versionTables(versions, bundles)))

for (const [name, content] of files) {
  const path = fileURLToPath(new URL(`../src/protocol/tables/${name}`, import.meta.url))
  if (!check) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, content)
  } else if (!existsSync(path) || !readFileSync(path).equals(content)) {
    console.error(`src/protocol/tables/${name} is stale: run scripts/generate-tables.mjs`)
    process.exitCode = 1
  }
}
