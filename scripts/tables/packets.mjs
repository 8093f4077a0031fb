// Packet ids and command argument types, as Rust source.
import { BANNER, mapperNames, pascalCase } from './source.mjs'

/** @typedef {import('./source.mjs').Version} Version */

const PHASES = ['login', 'configuration', 'play']
const DIRECTIONS = { Clientbound: 'toClient', Serverbound: 'toServer' }

/**
 * One name for a packet that minecraft-data calls differently by phase or version.
 * @type {Record<string, string>}
 */
const RENAMED = {
  kick_disconnect: 'disconnect',
  resource_pack_send: 'add_resource_pack',
  steer_vehicle: 'player_input',
  debug_sample_subscription: 'debug_subscription_request',
}

/** Listed as serverbound from 1.21 to 1.21.5, though the game has them clientbound only. */
const NEVER_SERVERBOUND = ['custom_report_details', 'server_links']

/**
 * @param {Version} version
 * @param {string} phase
 * @param {string} direction
 * @returns {string[]}
 */
function packetNames(version, phase, direction) {
  return mapperNames(version.data.protocol[phase][direction].types.packet[1][0].type)
    .filter((name) => direction === 'toClient' || !NEVER_SERVERBOUND.includes(name))
    .map((name) => pascalCase(RENAMED[name] ?? name))
}

/**
 * @param {Version[]} versions
 * @returns {string}
 */
export function packetKinds(versions) {
  const enums = Object.entries(DIRECTIONS).map(([name, direction]) => {
    const kinds = new Set(versions.flatMap((version) => PHASES.flatMap((phase) => packetNames(version, phase, direction))))
    return `
/// Every ${name.toLowerCase()} packet of any supported version and phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ${name} {
${wrap([...kinds].sort())}
}
`
  })
  return BANNER + enums.join('')
}

/**
 * @param {string[]} items
 * @returns {string}
 */
function wrap(items) {
  return `${items.join(', ')},`.replace(/(.{1,110},)(?: |$)/g, '    $1\n').trimEnd()
}

/**
 * What follows an argument type's id in the command tree.
 * @param {string} name
 * @param {any} layout
 * @returns {string}
 */
function argumentKind(name, layout) {
  if (name === 'brigadier:string') return 'Phrase'
  if (name === 'minecraft:message') return 'Message'
  if (layout === 'void') return 'Bare'
  if (layout[0] === 'bitfield') return 'Flags'
  const text = JSON.stringify(layout)
  if (text.includes('min_present')) return /"[if]64"/.test(text) ? 'Range64' : 'Range32'
  if (text === '["container",[{"name":"min","type":"i32"}]]') return 'Minimum'
  if (text === '["container",[{"name":"registry","type":"string"}]]') return 'Registry'
  throw new Error(`argument type ${name} has an unknown layout: ${text}`)
}

/**
 * @param {Version} version
 * @returns {string[]}
 */
function argumentKinds(version) {
  const [, , , extra] = version.data.protocol.types.command_node[1]
  const [, parser, properties] = extra.type[1].fields[2][1]
  return mapperNames(parser.type).map((name) => argumentKind(name, properties.type[1].fields[name] ?? 'void'))
}

/**
 * @param {Version[]} versions
 * @returns {string}
 */
export function versionTables(versions) {
  /** @type {Map<string, string>} */
  const constants = new Map()
  /**
   * Names a list after the first version that has it, so that later ones share it.
   * @type {(name: string, type: string, items: string[]) => string}
   */
  const shared = (name, type, items) => {
    const value = `&[${type}] = &[\n${wrap(items.map((item) => `${type}::${item}`))}\n]`
    if (!constants.has(value)) constants.set(value, name.toUpperCase())
    return String(constants.get(value))
  }

  const tables = versions.map((version) => {
    const { protocol, releases } = version
    const packets = Object.entries(DIRECTIONS).map(([name, direction]) => {
      const lists = PHASES.map((phase) => shared(`${name[0]}_${phase}_${protocol}`, name[0], packetNames(version, phase, direction)))
      return `${name.toLowerCase()}: [${lists.join(', ')}],`
    })
    return `    Table {
        protocol: ${protocol},
        releases: &[${releases.map((release) => `"${release}"`).join(', ')}],
        ${packets.join('\n        ')}
        arguments: ${shared(`arguments_${protocol}`, 'A', argumentKinds(version))},
        game: include_bytes!("game/${protocol}.bin"),
        limbo: include_bytes!("limbo/${protocol}.bin"),
    },
`
  })
  return `${BANNER}
use super::{ArgumentKind as A, Clientbound as C, Serverbound as S, Table};

pub static TABLES: [Table; ${versions.length}] = [
${tables.join('')}];

${[...constants].map(([value, name]) => `const ${name}: ${value};\n`).join('')}`
}
