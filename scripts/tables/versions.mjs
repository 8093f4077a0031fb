// Lists every supported version: first those in minecraft-data, then those recorded as diffs.
import { readFileSync, readdirSync } from 'node:fs'

import { publishedVersions } from './published.mjs'

/** @typedef {import('./source.mjs').Version} Version */
/** @typedef {{ remove?: string[], after?: Record<string, string[]> }} Edit In `after`, the key '' means the start of the list. */
/**
 * @typedef {object} Difference
 * @property {number} protocol
 * @property {string[]} releases
 * @property {Record<string, Edit>} lists
 * @property {Record<string, string | import('./source.mjs').Properties>} properties A string names an earlier block to copy them from.
 * @property {Version['builds']} builds
 * @property {Version['layouts']} layouts
 * @property {Version['registries']} registries Entries as JSON; null removes one.
 * @property {Version['tags']} tags
 */

export const FOLDER = new URL('../versions/', import.meta.url)

/**
 * @param {string[]} names
 * @param {Edit} [edit]
 * @returns {string[]}
 */
function applyEdit(names, { remove = [], after = {} } = {}) {
  const kept = names.filter((name) => !remove.includes(name))
  const unknown = [...remove.filter((name) => !names.includes(name)), ...Object.keys(after).filter((name) => name && !kept.includes(name))]
  if (unknown.length > 0) throw new Error(`the version before has no ${unknown.join(', ')}`)
  return [...(after[''] ?? []), ...kept.flatMap((name) => [name, ...((name && after[name]) || [])])]
}

/**
 * The game converts between NBT number types, so JSON needs no type information.
 * @param {any} json
 * @returns {{ type: string, value: any }}
 */
function asNbt(json) {
  if (typeof json === 'string') return { type: 'string', value: json }
  if (typeof json === 'boolean') return { type: 'byte', value: Number(json) }
  if (typeof json === 'number') return { type: (json | 0) === json ? 'int' : 'double', value: json }
  if (!Array.isArray(json)) return { type: 'compound', value: mapValues(json, asNbt) }
  const items = json.map(asNbt)
  const type = items.some((item) => item.type === 'double') ? 'double' : (items[0]?.type ?? 'end')
  return { type: 'list', value: { type, value: items.map((item) => item.value) } }
}

/**
 * @template A, B
 * @param {Record<string, A>} object
 * @param {(value: A, key: string) => B} change
 * @returns {Record<string, B>}
 */
export function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))
}

/**
 * @param {Version} before
 * @param {Difference} difference
 * @returns {Version}
 */
export function applyDifference(before, { protocol, releases, lists, properties, builds, layouts, registries, tags }) {
  /** @type {(entries: Record<string, any>, id: string) => Record<string, any>} */
  const registry = (entries, id) => {
    const all = { ...before.registries[id], ...mapValues(entries, (body) => body && asNbt(body)) }
    return Object.fromEntries(Object.entries(all).filter(([, body]) => body))
  }
  return {
    protocol,
    releases,
    lists: mapValues(before.lists, (names, key) => applyEdit(names, lists[key])),
    properties: { ...before.properties, ...mapValues(properties, (own) => (typeof own === 'string' ? before.properties[own] : own)) },
    builds: { ...before.builds, ...builds },
    layouts: mapValues(before.layouts, (types, key) => ({ ...types, ...layouts[key] })),
    registries: { ...before.registries, ...mapValues(registries, registry) },
    tags: mapValues(before.tags, (names, key) => [...names, ...(tags[key] ?? [])]),
  }
}

/** @returns {Difference[]} */
export function differences() {
  return readdirSync(FOLDER)
    .filter((name) => /^\d+\.json$/.test(name))
    .map((name) => JSON.parse(readFileSync(new URL(name, FOLDER), 'utf8')))
    .sort((a, b) => a.protocol - b.protocol)
}

/**
 * @param {number} [below] a protocol
 * @returns {Version[]}
 */
export function supportedVersions(below = Infinity) {
  const versions = publishedVersions()
  for (const difference of differences().filter(({ protocol }) => protocol < below)) {
    versions.push(applyDifference(versions[versions.length - 1], difference))
  }
  return versions
}
