// Adds a made-up release to a copy of the generator, from reports in the form that a server writes.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'

import { REGISTRIES } from '../../../scripts/tables/reports.mjs'
import { supportedVersions } from '../../../scripts/tables/versions.mjs'

const project = join(import.meta.dirname, '../../..')
const copy = mkdtempSync(join(tmpdir(), 'gatehouse-'))
process.on('exit', () => rmSync(copy, { recursive: true, force: true }))
cpSync(join(project, 'scripts'), join(copy, 'scripts'), { recursive: true })
symlinkSync(join(project, 'tests'), join(copy, 'tests'))

function write(path, content) {
  const file = join(copy, 'generated', path)
  mkdirSync(dirname(file), { recursive: true })
  writeFileSync(file, `\uFEFF${JSON.stringify(content, null, 2).replaceAll('\n', '\r\n')}`)
}
const numbered = (names) => Object.fromEntries(names.map((name, id) => [`minecraft:${name}`, { protocol_id: id }]).sort())
const generate = (...flags) => spawnSync(process.execPath, ['scripts/generate-tables.mjs', ...flags], { cwd: copy, encoding: 'utf8' })

const last = supportedVersions().at(-1)
const protocol = last.protocol + 1
const lists = structuredClone(last.lists)
lists.block.splice(2, 0, 'ruby_stairs')
lists.entity.push('wisp')
lists.item = lists.item.filter((name) => name !== 'bell')
lists['play/clientbound'].splice(1, 0, 'weather_report')
const properties = { ...last.properties, ruby_stairs: last.properties.oak_stairs }

const packets = {}
for (const [key, names] of Object.entries(lists).filter(([key]) => key.includes('/'))) {
  const [phase, direction] = key.split('/')
  const theirs = Object.entries(JSON.parse(readFileSync(join(project, 'scripts/versions/packet-names.json'), 'utf8'))[key] ?? {})
  packets[phase] = { ...packets[phase], [direction]: numbered(names.map((name) => theirs.find(([, ours]) => ours === name)?.[0] ?? name)) }
}
const flags = ['--reports', 'generated', '--release', '99.1', '--protocol', String(protocol)]
const missing = generate(...flags)
assert.match(missing.stderr, /^generated.reports.packets\.json is missing/)
assert.equal(missing.status, 2)

write('reports/packets.json', packets)
write('reports/registries.json', Object.fromEntries(Object.entries(REGISTRIES).map(([ours, theirs]) => [`minecraft:${theirs}`, { entries: numbered(lists[ours]) }])))
write('reports/blocks.json', Object.fromEntries(lists.block.map((name) => [`minecraft:${name}`, { properties: Object.fromEntries(properties[name]) }])))
for (const name of [...Object.keys(last.registries.damage_type), 'tickle']) write(`data/minecraft/damage_type/${name}.json`, { message_id: name })

const { stdout, stderr } = generate(...flags)
assert.equal(stdout, 'builds: the entity wisp has no size\n', stderr)
const file = join(copy, `scripts/versions/${protocol}.json`)
const recorded = JSON.parse(readFileSync(file, 'utf8'))
assert.deepEqual(recorded.lists, {
  block: { remove: [], after: { stone: ['ruby_stairs'] } },
  item: { remove: ['bell'], after: {} },
  entity: { remove: [], after: { [last.lists.entity.at(-1)]: ['wisp'] } },
  'play/clientbound': { remove: [], after: { bundle_delimiter: ['weather_report'] } },
})
assert.deepEqual([recorded.properties, recorded.registries], [{ ruby_stairs: 'oak_stairs' }, { damage_type: { tickle: { message_id: 'tickle' } } }])

// Manual edits survive the next run.
writeFileSync(file, JSON.stringify({ ...recorded, builds: { wisp: last.builds.bat } }))
const again = generate(...flags)
assert.deepEqual([again.status, again.stdout], [0, ''], again.stderr)
assert.match(readFileSync(join(copy, 'src/protocol/tables/versions.rs'), 'utf8'), new RegExp(`${protocol}[^]*"99.1"[^]*WeatherReport`))
console.log('scenario passed')
