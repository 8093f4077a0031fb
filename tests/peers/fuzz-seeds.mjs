// Seeds the fuzzer's corpus in the given folder, from captured packets and a few fixed inputs.
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { deflateRawSync, deflateSync } from 'node:zlib'

import { supportedVersions } from '../../scripts/tables/versions.mjs'

const ROOT = join(import.meta.dirname, 'node_modules/minecraft-packets/minecraft-packets/data/pc')
const versions = supportedVersions()
const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >> 7)])
const prefixed = (...parts) => ((bytes) => Buffer.concat([Buffer.from(varint(bytes.length)), bytes]))(joined(...parts))
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)))
let count = 0

function seed(target, ...parts) {
  mkdirSync(join(process.argv[2], target), { recursive: true })
  writeFileSync(join(process.argv[2], target, `seed-${count++}`), joined(...parts))
}

for (const release of readdirSync(ROOT).filter((name) => /^\d/.test(name))) {
  const version = Math.max(0, versions.findIndex(({ releases }) => releases.includes(release)))
  for (const kind of readdirSync(join(ROOT, release, 'from-server'))) {
    const packet = readFileSync(join(ROOT, release, 'from-server', kind, '1.raw'))
    const [body, start] = [packet.subarray(1), packet.subarray(0, 600)]
    if (packet.length < 4000) seed('play', [version, 4, packet[0]], prefixed(body))
    if (kind === 'map_chunk') seed('chunks', [version, 0, 60], body.subarray(8))
    if (kind === 'map_chunk') seed('nbt', [version], body.subarray(8, 800))
    if (kind === 'window_items') [2, 3].forEach((skipped) => seed('items', [version], body.subarray(skipped + 1)))
    if (kind.endsWith('chat')) seed('text', [version], body)
    if (packet.length > 256) seed('id_peek', [20], deflateRawSync(start))
    if (packet.length > 256) seed('frames', [9, 4], prefixed(varint(start.length), deflateSync(start)))
  }
}
seed('login', [0, 0, 47], prefixed('host\0FML\0'), [0, 0, 2])
seed('text', '<gradient:red:#00f><b>{name}</b> &a%player_name% <hover:show_text:"x"><click:run_command:/y>z')
seed('conditions', "level >= 30 or not (holding('stick', 2) and permission('vip')) and time(1000, '<')")
seed('conditions', '{ at-least: 1, conditions: [op, { type: has item, material: stone, amount: 2 }, { regex: [a, b] }, { near: [1, 2, 3, 4] }] }')
seed('proxy_header', 'PROXY TCP6 ::ffff:10.0.0.1 ::1 1 2\r\n')
seed('proxy_header', '\r\n\r\n\0\r\nQUIT\n', [0x21, 0x11, 0, 12, 10, 0, 0, 1, 10, 0, 0, 2, 0, 1, 0, 2])
seed('query', [0xfe, 0xfd, 0, 0, 0, 0, 1, 0, 0, 0, 2])
seed('rcon', [10, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0, 0], [10, 16, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0], 'x'.repeat(4096), [0, 0])
