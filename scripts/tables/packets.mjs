// Generates Rust source for packet ids and command argument types.
import { BANNER, DIRECTIONS, PHASES, pascalCase } from './source.mjs'

/** @typedef {import('./source.mjs').Version} Version */

/** @type {(version: Version, phase: string, direction: string) => string[]} */
const packetNames = ({ lists }, phase, direction) => lists[`${phase}/${direction}`].map(pascalCase)

/**
 * @param {Version[]} versions
 * @returns {string}
 */
export function packetKinds(versions) {
  const enums = Object.keys(DIRECTIONS).map((direction) => {
    const kinds = new Set(versions.flatMap((version) => PHASES.flatMap((phase) => packetNames(version, phase, direction))))
    return `
/// Every ${direction} packet of any supported version and phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ${pascalCase(direction)} {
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
 * Returns the kind of data that follows an argument type's id in the command tree.
 * @param {string} name
 * @param {any} layout
 * @returns {string}
 */
function argumentKind(name, layout) {
  if (name === 'brigadier:string') return 'Phrase'
  if (name === 'message') return 'Message'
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
function argumentKinds({ lists, layouts }) {
  return lists.argument.map((name) => argumentKind(name, layouts.argument[name] ?? 'void'))
}

/**
 * @param {Version[]} versions
 * @param {{ game: string, limbo: string }[]} bundles each version's files
 * @returns {string}
 */
export function versionTables(versions, bundles) {
  /** @type {Map<string, string>} */
  const constants = new Map()
  /**
   * Names a list after the first version that has it, so that later versions share the constant.
   * @type {(name: string, type: string, items: string[]) => string}
   */
  const shared = (name, type, items) => {
    if (items.length === 0) return '&[]'
    const value = `&[${type}] = &[\n${wrap(items.map((item) => `${type}::${item}`))}\n]`
    if (!constants.has(value)) constants.set(value, name.toUpperCase())
    return String(constants.get(value))
  }

  const tables = versions.map((version, index) => {
    const { protocol, releases } = version
    const packets = Object.keys(DIRECTIONS).map((direction) => {
      const type = direction[0].toUpperCase()
      const lists = PHASES.map((phase) => shared(`${type}_${phase}_${protocol}`, type, packetNames(version, phase, direction)))
      return `${direction}: [${lists.join(', ')}],`
    })
    return `    Table {
        protocol: ${protocol},
        releases: &[${releases.map((release) => `"${release}"`).join(', ')}],
        ${packets.join('\n        ')}
        arguments: ${shared(`arguments_${protocol}`, 'A', argumentKinds(version))},
        game: include_bytes!("${bundles[index].game}"),
        limbo: include_bytes!("${bundles[index].limbo}"),
    },
`
  })
  return `${BANNER}
use super::{ArgumentKind as A, Clientbound as C, Serverbound as S, Table};

pub static TABLES: [Table; ${versions.length}] = [
${tables.join('')}];

${[...constants].map(([value, name]) => `const ${name}: ${value};\n`).join('')}`
}
