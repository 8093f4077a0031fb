// What the ids in packets stand for: blocks, items, entities, effects and components.
import { deflateSync } from 'node:zlib'

import { Layouts } from './layouts.mjs'
import { minecraftData } from './source.mjs'

/** @typedef {import('./source.mjs').Version} Version */

/** The game's menu registry, which minecraft-data does not have. The crafter came with 1.20.3. */
const MENUS = [
  ...[1, 2, 3, 4, 5, 6].map((rows) => `generic_9x${rows}`),
  ...`generic_3x3 crafter_3x3 anvil beacon blast_furnace brewing_stand crafting enchantment furnace grindstone hopper
      lectern loom merchant shulker_box smithing smoker cartography_table stonecutter`.split(/\s+/),
]

/** @type {(value: unknown) => Buffer} */
const packed = (value) => deflateSync(JSON.stringify(value), { level: 9 })

/**
 * @param {any[]} entries
 * @param {(entry: any) => unknown} describe
 * @returns {unknown[]}
 */
function byId(entries, describe) {
  return entries.toSorted((a, b) => a.id - b.id).map((entry, index) => {
    if (entry.id !== index) throw new Error(`${entry.name} has id ${entry.id} in place of ${index}`)
    return describe(entry)
  })
}

/**
 * @param {any} effect
 * @returns {string}
 */
function effectName({ name }) {
  return name === 'BadLuck' ? 'unluck' : name.replace(/(?<=.)([A-Z])/g, '_$1').toLowerCase()
}

/**
 * @param {any} block
 * @returns {unknown}
 */
function describeBlock({ name, minStateId, maxStateId, states }) {
  /** @type {[string, string[]][]} */
  const properties = states.map((/** @type {any} */ state) => [state.name, (state.values ?? ['true', 'false']).map(String)])
  const count = properties.reduce((product, [, values]) => product * values.length, 1)
  if (count !== maxStateId - minStateId + 1) throw new Error(`the states of ${name} do not add up`)
  return { name, first: minStateId, properties }
}

/**
 * @param {any} entity
 * @returns {unknown}
 */
function describeEntity({ name, width, height, type, category, metadataKeys = [] }) {
  const isHostile = type === 'hostile' || (category === 'Hostile mobs' && type !== 'other')
  const isCreature = ['animal', 'hostile', 'mob', 'passive', 'water_creature'].includes(type)
  // A pet's flags come just before its owner; a horse has its own.
  const owner = metadataKeys.indexOf('owneruuid')
  const isHorse = /horse|donkey|mule|llama$|camel/.test(name)
  const tame = owner > 0 ? [owner - 1, 0x04] : isHorse ? [metadataKeys.indexOf('flags'), 0x02] : null
  return { name, width, height, tame, animal: type === 'animal', monster: isHostile, creature: isCreature }
}

/**
 * @param {Version} version
 * @returns {Buffer}
 */
export function gameBundle({ protocol, data }) {
  const types = { ...data.protocol.types }
  const layouts = new Layouts(types)
  const branches = { ...types.SlotComponent?.[1][1].type[1].fields }
  // minecraft-data gives 1.21.2 the form that came with 1.21.4.
  if (protocol === 768) branches.custom_model_data = 'varint'
  if (types.SlotComponent) types.SlotComponent = ['container', [types.SlotComponent[1][0], { type: ['switch', { compareTo: 'type', fields: branches }] }]]

  const [, tag, value] = layouts.resolve(types.entityMetadata[1].type)[1]
  const metadata = (value.type[0] === 'switch' ? value.type : types[value.type[0]])[1].fields
  return packed({
    blocks: byId(data.blocksArray, describeBlock),
    items: byId(data.itemsArray, (item) => item.name),
    entities: byId(data.entitiesArray, describeEntity),
    effects: byId(data.effectsArray, effectName),
    enchantments: byId(data.enchantmentsArray, (enchantment) => enchantment.name),
    menus: MENUS.filter((menu) => menu !== 'crafter_3x3' || protocol >= 765),
    components: types.SlotComponent ? layouts.variants('SlotComponentType', branches) : [],
    metadata: layouts.variants(tag.type, metadata),
    icon: layouts.compile(['ItemStackTemplate', 'Slot', 'slot'].find((name) => name in types)),
    layouts: layouts.named,
  })
}

/**
 * Every name that any version has, for checking settings, and the numeric ids from before 1.13.
 * @param {Version[]} versions
 * @returns {Buffer}
 */
export function namesBundle(versions) {
  /** @type {(list: string, name?: (entry: any) => string) => string[]} */
  const union = (list, name = (entry) => entry.name) => [...new Set(versions.flatMap(({ data }) => data[list].map(name)))].sort()
  const oldItems = Object.entries(minecraftData.legacy.pc.items).filter(([id]) => id.endsWith(':0'))
  const oldEntities = minecraftData('1.12.2').entitiesArray.filter((/** @type {any} */ entity) => entity.type === 'mob')
  const oldBlocks = Object.entries(minecraftData.legacy.pc.blocks).filter(([id]) => id.endsWith(':0'))
  return packed({
    blocks: union('blocksArray'),
    items: union('itemsArray'),
    entities: union('entitiesArray'),
    effects: union('effectsArray', effectName),
    enchantments: union('enchantmentsArray'),
    sounds: union('soundsArray'),
    numbered_things: Object.fromEntries([...oldBlocks, ...oldItems].map(([id, name]) => [parseInt(id), String(name).replace(/^minecraft:|\[.*/g, '')])),
    numbered_entities: Object.fromEntries([[0, 'player'], ...oldEntities.map((/** @type {any} */ entity) => [entity.id, entity.name])]),
  })
}
