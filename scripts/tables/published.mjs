// Reads the versions in the minecraft-data package and corrects its mistakes.
import { correctedLayouts } from './corrections.mjs'
import { flattenedName, oldMobs } from './legacy.mjs'
import { DIRECTIONS, PHASES, byId, mapperNames, minecraftData, short, words } from './source.mjs'

/** @typedef {import('./source.mjs').Version} Version */

const OLDEST = 47
const NEWEST = 775

/**
 * minecraft-data lacks these protocols. Each maps to a release that differs only in its protocol number.
 * @type {Record<number, string>}
 */
const EQUIVALENT_RELEASES = { 108: '1.9.2', 485: '1.14.1' }

/**
 * minecraft-data names these packets differently by phase or version, so each is given one name.
 * @type {Record<string, string>}
 */
const RENAMED = {
  'clientbound/chat': 'system_chat',
  'clientbound/kick_disconnect': 'disconnect',
  'clientbound/resource_pack_send': 'add_resource_pack',
  'clientbound/scoreboard_team': 'teams',
  'clientbound/update_attributes': 'entity_update_attributes',
  'serverbound/chat': 'chat_message',
  'serverbound/debug_sample_subscription': 'debug_subscription_request',
  'serverbound/steer_vehicle': 'player_input',
}

/** minecraft-data lists these as serverbound from 1.21 to 1.21.5, but in the game they are only clientbound. */
const NEVER_SERVERBOUND = ['custom_report_details', 'server_links']

/** minecraft-data lacks the game's menu registry. Some menus exist only in a range of protocols. */
const MENUS = [
  ...[1, 2, 3, 4, 5, 6].map((rows) => `generic_9x${rows}`),
  ...words(`generic_3x3 crafter_3x3 anvil beacon blast_furnace brewing_stand crafting enchantment furnace grindstone hopper
    lectern loom merchant shulker_box legacy_smithing smithing smoker cartography_table stonecutter`),
]
/** @type {Record<string, number[]>} */
const MENU_RANGES = { crafter_3x3: [765, Infinity], legacy_smithing: [762, 762], smithing: [735, Infinity] }

/** Registry entries and default item components name these tags. Each must exist, but can be empty in an empty world. */
const TAGS = {
  block: ['infiniburn_end'],
  timeline: ['universal', 'in_overworld', 'in_nether', 'in_end'],
  damage_type: ['is_fire', 'is_explosion', 'bypasses_shield'],
  banner_pattern: [
    'no_item_required',
    ...words('bordure_indented creeper field_masoned flow flower globe guster mojang piglin skull').map((name) => `pattern_item/${name}`),
  ],
}

/** @type {(effect: { name: string }) => string} */
const effectName = ({ name }) => (name === 'BadLuck' ? 'unluck' : name.replace(/(?<=.)([A-Z])/g, '_$1').toLowerCase())

/**
 * @param {any} block
 * @returns {import('./source.mjs').Properties}
 */
function blockProperties({ name, minStateId, maxStateId, states }) {
  /** @type {(state: any) => unknown[]} */
  const values = (state) => state.values ?? (state.type === 'bool' ? [true, false] : [...Array(state.num_values).keys()])
  /** @type {import('./source.mjs').Properties} */
  const properties = states.map((/** @type {any} */ state) => [state.name, values(state).map(String)])
  const count = properties.reduce((product, [, values]) => product * values.length, 1)
  if (count !== maxStateId - minStateId + 1) throw new Error(`the states of ${name} do not add up`)
  return properties
}

/**
 * @param {any} entity
 * @param {number} protocol
 * @returns {import('./source.mjs').EntityInfo}
 */
function entityInfo({ name, width, height, type, category, metadataKeys = [] }, protocol) {
  const monster = type === 'hostile' || (category === 'Hostile mobs' && type !== 'other')
  const creature = ['animal', 'hostile', 'mob', 'passive', 'water_creature'].includes(type)
  const isPet = metadataKeys.includes('owneruuid') || (name === 'ocelot' && protocol < 477)
  const isHorse = /horse|donkey|mule|llama$|camel/.test(name)
  // Pet flags and horse flags share a metadata index, which moved as fields were added before it.
  const moved = [[107, 16], [210, 12], [477, 13], [573, 15], [755, 16]].find(([until]) => protocol < until)
  const flags = moved?.[1] ?? metadataKeys.indexOf('flags')
  return { width, height, animal: type === 'animal', monster, creature, tame: isPet ? [flags, 0x04] : isHorse ? [flags, 0x02] : undefined }
}

/**
 * minecraft-data has no registry capture from 1.21.4 to 1.21.10. Those versions use the capture of 1.21.3. From 1.21.5 they
 * also use the mob variants of 1.21.11, which 1.21.5 introduced in the same form.
 * @param {number} protocol
 * @param {any} data
 * @returns {Version['registries']}
 */
function registries(protocol, data) {
  const usesFallback = protocol >= 769 && protocol <= 773
  const captured = { ...(usesFallback ? minecraftData('1.21.3') : data).loginPacket.dimensionCodec }
  for (const variant of usesFallback && protocol >= 770 ? words('wolf wolf_sound cat chicken cow frog pig') : []) {
    const id = `minecraft:${variant}_variant`
    captured[id] = minecraftData('1.21.11').loginPacket.dimensionCodec[id]
  }
  /** @type {(entry: any) => [string, any]} */
  const keyed = ({ key, value }) => [short(key), value]
  return Object.fromEntries(Object.values(captured).map(({ id, entries }) => [short(id), Object.fromEntries(entries.map(keyed))]))
}

/**
 * @param {any} data
 * @returns {Record<string, string[]>}
 */
function packetLists(data) {
  return Object.fromEntries(PHASES.flatMap((phase) => Object.entries(DIRECTIONS).map(([direction, key]) => {
    const names = data.protocol[phase] ? mapperNames(data.protocol[phase][key].types.packet[1][0].type) : []
    const real = names.filter((name) => direction === 'clientbound' || !NEVER_SERVERBOUND.includes(name))
    return [`${phase}/${direction}`, real.map((name) => RENAMED[`${direction}/${name}`] ?? name)]
  })))
}

/**
 * Returns the variants of each tagged union: their names by id, and their types by name.
 * @param {number} protocol
 * @param {any} data
 * @returns {[Version['lists'], Version['layouts']]}
 */
function taggedValues(protocol, data) {
  const { types } = data.protocol
  const component = { ...types.SlotComponent?.[1][1].type[1].fields }
  // The Particle type in minecraft-data is correct only from 1.20.5.
  const [particleIds, particleData] = protocol >= 766 ? types.Particle[1] : []
  const oldParticles = protocol >= 393 ? data.particlesArray : []

  const entry = types.entityMetadata[1].type
  const fields = (types[entry] ?? entry)[1]
  const value = fields.at(-1).type
  const metadata = (value[0] === 'switch' ? value : types[value[0]])[1].fields
  const [, parser, properties] = protocol >= 759 ? types.command_node[1][3].type[1].fields[2][1] : []
  const argument = Object.fromEntries(Object.entries(properties?.type[1].fields ?? {}).map(([name, type]) => [short(name), type]))
  const layouts = correctedLayouts(protocol, { type: types, component, metadata, particle: particleData?.type[1].fields ?? {}, argument })
  const lists = {
    component: types.SlotComponent ? mapperNames(types.SlotComponentType) : [],
    metadata: fields[1].type[0] === 'mapper' ? mapperNames(fields[1].type) : Object.keys(layouts.metadata),
    particle: particleIds ? mapperNames(particleIds.type) : byId(oldParticles.map((/** @type {any} */ { id, name }) => [id, name])),
    argument: parser ? mapperNames(parser.type).map(short) : [],
  }
  return [lists, layouts]
}

/**
 * @param {number} protocol
 * @param {string[]} releases
 * @returns {Version}
 */
function read(protocol, releases) {
  const own = releases.map((release) => minecraftData(release)).findLast((found) => found?.version.version === protocol)
  const data = EQUIVALENT_RELEASES[protocol] ? minecraftData(EQUIVALENT_RELEASES[protocol]) : own
  if (!data) throw new Error(`minecraft-data has no protocol ${protocol}`)
  // minecraft-data gives 1.13.1 the blocks and items of 1.13, but 1.13.1 renumbered them.
  const { blocksArray, itemsArray } = protocol === 401 ? minecraftData('1.13.2') : data
  const [blocks, items] = protocol >= 393 ? [blocksArray, itemsArray] : [[], []]

  /** @type {(entry: any) => string} */
  const nameOf = ({ name }) => (protocol < 477 ? flattenedName(name) : name)
  /** @type {(entries: any[], name?: (entry: any) => string) => string[]} */
  const list = (entries, name = (entry) => entry.name) => byId(entries.map((entry) => [entry.id, name(entry)]))
  const entity = protocol < 477 ? oldMobs(protocol) : list(data.entitiesArray)
  // The older files of minecraft-data give every mob the type "mob", which says too little.
  const described = minecraftData(protocol < 764 ? '1.20.2' : data.version.minecraftVersion).entitiesArray
  const builds = Object.fromEntries(described.map((/** @type {any} */ each) => [each.name, entityInfo(each, protocol)]))
  const [lists, layouts] = taggedValues(protocol, data)
  return {
    protocol,
    releases,
    lists: {
      ...packetLists(data),
      ...lists,
      block: list(blocks, nameOf),
      item: list(items, nameOf).map((name, id) => (id === 0 ? 'air' : name)),
      entity: entity.map((name) => (name === 'zombie_pigman' ? 'zombified_piglin' : name)),
      effect: list(data.effectsArray, effectName),
      enchantment: list(data.enchantmentsArray),
      sound: protocol >= 393 ? (data.soundsArray ?? []).map((/** @type {any} */ sound) => sound.name) : [],
      menu: MENUS.filter((menu) => !(protocol < MENU_RANGES[menu]?.[0] || protocol > MENU_RANGES[menu]?.[1])),
    },
    properties: Object.fromEntries(blocks.map((/** @type {any} */ block) => [nameOf(block), blockProperties(block)])),
    builds,
    layouts,
    registries: protocol >= 766 ? registries(protocol, data) : {},
    tags: TAGS,
    codec: protocol < 766 ? data.loginPacket?.dimensionCodec : undefined,
  }
}

/** @returns {Version[]} */
export function publishedVersions() {
  /** @type {{ version: number, minecraftVersion: string, usesNetty: boolean }[]} */
  const known = minecraftData.versions.pc.toReversed()
  const releases = known.filter(({ version, minecraftVersion, usesNetty }) =>
    usesNetty && version >= OLDEST && version <= NEWEST && /^[\d.]+$/.test(minecraftVersion))
  return [...new Set(releases.map(({ version }) => version))].map((protocol) =>
    read(protocol, releases.filter(({ version }) => version === protocol).map(({ minecraftVersion }) => minecraftVersion)))
}
