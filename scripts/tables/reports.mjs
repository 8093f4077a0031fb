// Records a new version as a diff against the previous one, using the output of its server's data generator.
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'

import { isInLimbo } from './limbo.mjs'
import { DIRECTIONS, PHASES, byId, short } from './source.mjs'
import { FOLDER, applyDifference, differences, mapValues, supportedVersions } from './versions.mjs'

/** @typedef {import('./source.mjs').Version} Version */
/** @typedef {import('./versions.mjs').Difference} Difference */

/** Maps each of our lists to the game's registry for it. */
export const REGISTRIES = {
  block: 'block',
  item: 'item',
  entity: 'entity_type',
  effect: 'mob_effect',
  menu: 'menu',
  component: 'data_component_type',
  particle: 'particle_type',
  argument: 'command_argument_type',
  sound: 'sound_event',
}

/** @type {(path: string | URL) => any} */
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''))

/** @type {(folder: string) => string | undefined} Returns the first missing part of the data generator's output. */
export const missingFrom = (folder) => ['reports/packets.json', 'reports/registries.json', 'reports/blocks.json', 'data/minecraft']
  .map((part) => join(folder, part))
  .find((path) => !existsSync(path))

/** @type {(entries: Record<string, any>) => string[]} */
const inOrder = (entries) => byId(Object.entries(entries).map(([name, { protocol_id }]) => [protocol_id, short(name)]))

/** @type {(folder: string) => string[]} */
const jsonFiles = (folder) => (existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [])
  .filter((name) => name.endsWith('.json'))
  .map((name) => name.slice(0, -'.json'.length).replaceAll('\\', '/'))
  .sort()

/**
 * Keeps the longest common subsequence of the two lists. A name that moved is removed and inserted again.
 * @param {string[]} before
 * @param {string[]} now
 * @returns {import('./versions.mjs').Edit}
 */
function editBetween(before, now) {
  const indexes = new Map(before.map((name, index) => [name, index]))
  /** @type {string[][]} `runs[n]` is the subsequence of length n that ends earliest. */
  const runs = [[]]
  for (const name of now.filter((each) => indexes.has(each))) {
    const length = runs.findLastIndex((run) => (indexes.get(run[run.length - 1]) ?? -1) < Number(indexes.get(name)))
    runs[length + 1] = [...runs[length], name]
  }
  const kept = new Set(runs.at(-1))
  /** @type {Record<string, string[]>} */
  const after = {}
  let anchor = ''
  for (const name of now) {
    if (kept.has(name)) anchor = name
    else (after[anchor] ??= []).push(name)
  }
  return { remove: before.filter((name) => !kept.has(name)), after }
}

/**
 * @param {string} folder
 * @param {Version} before
 * @returns {Record<string, string[]>}
 */
function reportedLists(folder, before) {
  const [packets, registries] = ['packets', 'registries'].map((name) => readJson(join(folder, `reports/${name}.json`)))
  const ours = readJson(new URL('packet-names.json', FOLDER))
  const lists = mapValues(REGISTRIES, (registry) => inOrder(registries[`minecraft:${registry}`].entries))
  // Sounds are sent by name, so only the new ones matter.
  lists.sound = [...new Set([...before.lists.sound, ...lists.sound])]
  for (const phase of PHASES) {
    for (const direction of Object.keys(DIRECTIONS)) {
      const key = `${phase}/${direction}`
      lists[key] = inOrder(packets[phase][direction]).map((name) => ours[key]?.[name] ?? name)
    }
  }
  return lists
}

/**
 * @param {string} folder
 * @param {Version} before
 * @returns {Difference['properties']}
 */
function changedProperties(folder, before) {
  /** @type {Difference['properties']} */
  const changed = {}
  for (const [id, block] of Object.entries(readJson(join(folder, 'reports/blocks.json')))) {
    // The report does not list properties in the order that numbers the states.
    const properties = Object.entries(block.properties ?? {}).sort(([a], [b]) => (a < b ? -1 : 1))
    /** @type {(name: string) => boolean} */
    const isLike = (name) => isDeepStrictEqual(before.properties[name], properties)
    if (!isLike(short(id))) changed[short(id)] = Object.keys(before.properties).find(isLike) ?? properties
  }
  return changed
}

/**
 * @param {string} data the data pack's folder
 * @param {Version} before
 * @returns {Difference['registries']} the entries that were added or removed
 */
function changedEntries(data, before) {
  const ids = readdirSync(data).filter((id) => isInLimbo(id, before.protocol + 1))
  const changes = ids.map((id) => {
    const [old, now] = [Object.keys(before.registries[id] ?? {}), jsonFiles(join(data, id))]
    const added = now.filter((key) => !old.includes(key)).map((key) => [key, readJson(join(data, id, `${key}.json`))])
    return { id, entries: [...added, ...old.filter((key) => !now.includes(key)).map((key) => [key, null])] }
  })
  return Object.fromEntries(changes.filter(({ entries }) => entries.length > 0).map(({ id, entries }) => [id, Object.fromEntries(entries)]))
}

/**
 * Data that the reports lack is kept from `written`, which is the version's existing file, if any.
 * @param {string} folder
 * @param {Version} before
 * @param {Pick<Difference, 'protocol' | 'releases'> & Partial<Difference>} written
 * @returns {Difference}
 */
function differenceFrom(folder, before, written) {
  const data = join(folder, 'data/minecraft')
  const changed = Object.entries(reportedLists(folder, before)).filter(([key, names]) => !isDeepStrictEqual(names, before.lists[key]))
  const { metadata } = written.lists ?? {}
  const entries = changedEntries(data, before)
  return {
    protocol: written.protocol,
    releases: written.releases,
    lists: { ...Object.fromEntries(changed.map(([key, names]) => [key, editBetween(before.lists[key], names)])), ...(metadata && { metadata }) },
    properties: changedProperties(folder, before),
    builds: written.builds ?? {},
    layouts: written.layouts ?? {},
    registries: mapValues({ ...entries, ...written.registries }, (_, id) => ({ ...entries[id], ...written.registries?.[id] })),
    tags: mapValues(before.tags, (old, id) => jsonFiles(join(data, 'tags', id)).filter((tag) => !old.includes(tag))),
  }
}

/**
 * Writes one line for each value below the second level, so that the file is easy to read and edit.
 * @param {any} value
 * @param {string} [indent]
 * @returns {string}
 */
function formatted(value, indent = '') {
  const line = JSON.stringify(value)
  if (line.length <= 100 || Array.isArray(value) || indent.length > 6) return line
  const fields = Object.entries(value).map(([key, field]) => `${indent}  ${JSON.stringify(key)}: ${formatted(field, `${indent}  `)}`)
  return `{\n${fields.join(',\n')}\n${indent}}`
}

/**
 * @param {string} folder
 * @param {string} release
 * @param {number} protocol
 * @returns {string[]} what is left for a person to write
 */
export function recordVersion(folder, release, protocol) {
  const before = /** @type {Version} */ (supportedVersions(protocol).at(-1))
  if (before.protocol >= protocol) throw new Error(`protocol ${protocol} is not newer than those of minecraft-data`)
  const written = differences().find((each) => each.protocol === protocol)
  const difference = differenceFrom(folder, before, { ...written, protocol, releases: [...new Set([...(written?.releases ?? []), release])] })
  writeFileSync(new URL(`${protocol}.json`, FOLDER), `${formatted(difference)}\n`)

  const { lists, builds, layouts } = applyDifference(before, difference)
  /** @type {(key: string) => string[]} */
  const added = (key) => lists[key].filter((name) => !before.lists[key].includes(name))
  return [
    ...lists.entity.filter((name) => !(name in builds)).map((name) => `builds: the entity ${name} has no size`),
    ...added('component').filter((name) => !(name in layouts.component)).map((name) => `layouts.component: ${name} is unreadable`),
    ...added('particle').filter((name) => !(name in layouts.particle)).map((name) => `layouts.particle: ${name} is taken to have no data`),
    ...added('argument').filter((name) => !(name in layouts.argument)).map((name) => `layouts.argument: ${name} is taken to have no properties`),
  ]
}
