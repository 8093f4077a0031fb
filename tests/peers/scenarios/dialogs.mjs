// The schema is Spyglass's description of the game's data formats, as the TypeScript types that Sandstone makes of it.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'

import protocol from 'minecraft-protocol'

import { HOST, passed, startBareServer, startProxy } from './support.mjs'

const VERSIONS = ['1.21.6', '1.21.8', '1.21.9', '1.21.11', '26.1']
const TYPES = resolve('node_modules/sandstone/dist/_internal/types/arguments/generated/_json/dispatcher.js')

const button = { text: '<green>Yes', tooltip: ['One', 'Two'], width: 80 }
const MENUS = {
  notice: { title: '<gold><b>Notice', body: ['Hello, {player}'], 'after-action': 'none' },
  confirmation: {
    title: 'Sure?',
    body: [{ text: 'Wide', width: 400 }, { material: 'diamond', amount: 3, name: 'Gem', lore: ['Shiny'], glow: true, description: 'Yours' }],
    confirm: button,
    deny: button,
    'can-escape': false,
  },
  multi: {
    title: 'Everything',
    inputs: {
      name: { text: 'Name', default: 'Alex', 'max-length': 16, 'hide-text': true },
      story: { text: 'Story', lines: 4, width: 300 },
      happy: { type: 'toggle', text: 'Happy', default: true },
      color: { type: 'dropdown', text: 'Colour', options: ['<red>Red', 'Green'] },
      stars: { type: 'slider', text: 'Stars', min: 0.5, max: 5, step: 0.5, format: '%s: %s' },
    },
    buttons: [button, { text: 'Plain' }],
    columns: 3,
    'after-action': 'wait-for-response',
  },
}

/** NBT uses bytes for booleans. In a list of compounds, it wraps any element that is not a compound. */
function asJson({ type, value }) {
  if (type === 'list') return value.value.map((each) => asJson({ type: value.type, value: each }))
  if (type !== 'compound') return type === 'byte' ? value !== 0 : value
  return '' in value ? asJson(value['']) : Object.fromEntries(Object.entries(value).map(([key, tag]) => [key, asJson(tag)]))
}

/** Pairs each part with the schema table for its `type`. Checked as a whole, any dialog would pass as some mod's type. */
function partsOf(dialog) {
  const buttons = [dialog.action, dialog.yes, dialog.no, dialog.exit_action, ...(dialog.actions ?? [])].filter(Boolean)
  const withoutKey = (input) => Object.fromEntries(Object.entries(input).filter(([name]) => name !== 'key'))
  return [
    ['JsonSymbolDialog', dialog],
    ...dialog.body.map((part) => ['JsonSymbolDialogBody', part]),
    ...dialog.inputs.map((input) => ['JsonSymbolInputControl', withoutKey(input)]),
    ...buttons.map(({ action }) => ['JsonSymbolDialogAction', action]),
  ]
}

function schemaErrors(dialogs) {
  const folder = mkdtempSync(join(tmpdir(), 'dialogs-'))
  const checks = dialogs.flatMap(partsOf).map(([table, { type, ...fields }], index) => `export const part${index}: Schema.${table}['${type}'] = ${JSON.stringify(fields)}`)
  writeFileSync(join(folder, 'check.mts'), [`import type * as Schema from '${TYPES}'`, ...checks].join('\n'))
  const options = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'preserve', '--target', 'es2023', 'check.mts']
  const { status, stdout } = spawnSync(process.execPath, [resolve('node_modules/typescript/bin/tsc'), ...options], { cwd: folder, encoding: 'utf8' })
  rmSync(folder, { recursive: true })
  return status === 0 ? '' : stdout || 'tsc did not run'
}

const dialogs = []
for (const version of VERSIONS) {
  const files = Object.fromEntries(Object.entries(MENUS).map(([name, menu]) => [`menus/${name}.yml`, menu]))
  const proxy = await startProxy({ servers: { lobby: { address: (await startBareServer(version, 10)).address } } }, files)
  const client = protocol.createClient({ version, host: HOST, port: proxy.port, username: 'Alex', auth: 'offline' })
  client.on('error', (error) => assert.fail(`${version}: ${error.stack}`))
  await once(client, 'login')
  for (const name of Object.keys(MENUS)) {
    const [[packet]] = await Promise.all([once(client, 'show_dialog'), proxy.ctl(`menu open ${name} Alex`)])
    dialogs.push(asJson(packet.dialog.data))
  }
  client.end()
}

assert.deepEqual(dialogs.slice(0, 3).map(({ type }) => type), ['minecraft:notice', 'minecraft:confirmation', 'minecraft:multi_action'])
assert.equal(schemaErrors(dialogs), '')
const { inputs, ...multi } = dialogs.at(-1)
for (const broken of [{ inputs: [{ ...inputs[0], max_length: 'long' }] }, { after_action: 'wait' }, { colums: 2 }]) {
  assert.match(schemaErrors([{ inputs, ...multi, ...broken }]), /error TS/)
}
passed()
