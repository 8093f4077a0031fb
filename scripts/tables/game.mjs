// Builds the tables that map ids in packets to blocks, items, entities, effects and components.
import { deflateSync } from 'node:zlib'

import { Layouts } from './layouts.mjs'
import { OLD_OBJECTS, oldBlocks, oldItems } from './legacy.mjs'
import { minecraftData } from './source.mjs'

/** @typedef {import('./source.mjs').Version} Version */

/** @type {(value: unknown) => Buffer} */
const packed = (value) => deflateSync(JSON.stringify(value), { level: 9 })

/** @type {(names: string[]) => unknown} */
const mapper = (names) => ['mapper', { type: 'varint', mappings: { ...names } }]

/**
 * @param {Version} version
 * @returns {unknown[]}
 */
function blocks({ lists, properties }) {
  let next = 0
  return lists.block.map((name) => {
    const first = next
    next += properties[name].reduce((product, [, values]) => product * values.length, 1)
    return { name, first, properties: properties[name] }
  })
}

/**
 * Returns the version's types, with the tagged unions rebuilt from the version's own lists.
 * @param {Version} version
 * @returns {Record<string, any>}
 */
function types({ lists, layouts }) {
  const all = { ...layouts.type }
  if (all.SlotComponent) {
    all.SlotComponentType = mapper(lists.component)
    all.SlotComponent = ['container', [all.SlotComponent[1][0], { type: ['switch', { compareTo: 'type', fields: layouts.component }] }]]
  }
  const particleData = ['switch', { compareTo: 'type', fields: layouts.particle }]
  all.Particle = ['container', [{ name: 'type', type: mapper(lists.particle) }, { type: particleData }]]
  return all
}

/**
 * @param {Version} version
 * @returns {Buffer}
 */
export function gameBundle(version) {
  const { protocol, releases, lists, builds } = version
  const layouts = new Layouts(types(version))
  /** @type {(name: string) => unknown} */
  const entity = (name) => (name ? { name, ...(builds[name] ?? { width: 1, height: 1 }) } : null)
  const numbering = protocol < 393 && releases[0].split('.').slice(0, 2).join('.')
  return packed({
    blocks: numbering ? oldBlocks(numbering) : blocks(version),
    items: lists.item,
    numbered_items: numbering ? oldItems(numbering) : [],
    entities: lists.entity.map(entity),
    objects: protocol < 477 ? OLD_OBJECTS.map(entity) : [],
    effects: lists.effect,
    enchantments: lists.enchantment,
    menus: lists.menu,
    components: layouts.variants(lists.component, version.layouts.component),
    metadata: layouts.variants(lists.metadata, version.layouts.metadata),
    icon: layouts.compile(['ItemStackTemplate', 'Slot', 'slot'].find((name) => name in layouts.types)),
    layouts: layouts.named,
  })
}

/**
 * Bundles the names from every version, for validating the config, and the numeric ids from before 1.13.
 * @param {Version[]} versions
 * @returns {Buffer}
 */
export function namesBundle(versions) {
  /** @type {(list: string) => string[]} */
  const union = (list) => [...new Set(versions.flatMap(({ lists }) => lists[list]))].filter(Boolean).sort()
  const firsts = ['blocks', 'items'].flatMap((kind) => Object.entries(minecraftData.legacy.pc[kind])).filter(([id]) => id.endsWith(':0'))
  const oldEntities = minecraftData('1.12.2').entitiesArray.filter((/** @type {any} */ entity) => entity.type === 'mob')
  return packed({
    blocks: union('block'),
    items: union('item'),
    entities: union('entity'),
    effects: union('effect'),
    enchantments: union('enchantment'),
    sounds: union('sound'),
    numbered_things: Object.fromEntries(firsts.map(([id, name]) => [parseInt(id), String(name).replace(/^minecraft:|\[.*/g, '')])),
    numbered_entities: Object.fromEntries([[0, 'player'], ...oldEntities.map((/** @type {any} */ entity) => [entity.id, entity.name])]),
  })
}
