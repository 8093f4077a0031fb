// Maps the numeric ids from before 1.13 and 1.14 to the current names.
import { byId, minecraftData, short, words } from './source.mjs'

/** @type {(text: string) => Record<string, string>} */
const pairs = (text) => Object.fromEntries(words(text).map((pair) => pair.split('=')))

const RENAMED_IN_1_14 = pairs(`sign=oak_sign wall_sign=oak_wall_sign stone_slab=smooth_stone_slab rose_red=red_dye
  cactus_green=green_dye dandelion_yellow=yellow_dye`)

const RENAMED_MOBS = pairs(`evocation_illager=evoker vindication_illager=vindicator illusion_illager=illusioner
  commandblock_minecart=command_block_minecart snowman=snow_golem villager_golem=iron_golem iron_golem}=iron_golem`)

/** Before 1.14, non-living entities are spawned with a separate set of ids. */
export const OLD_OBJECTS = byId(Object.entries(pairs(`1=boat 2=item 3=area_effect_cloud 10=minecart 50=tnt 51=end_crystal
  60=arrow 61=snowball 62=egg 63=fireball 64=small_fireball 65=ender_pearl 66=wither_skull 67=shulker_bullet 68=llama_spit
  70=falling_block 71=item_frame 72=eye_of_ender 73=potion 75=experience_bottle 76=firework_rocket 77=leash_knot
  78=armor_stand 79=evoker_fangs 90=fishing_bobber 91=spectral_arrow 93=dragon_fireball 94=trident`))
  .map(([id, name]) => [Number(id), name]))

/** @type {(name: string) => string} */
export const flattenedName = (name) => RENAMED_IN_1_14[name] ?? name

/**
 * The ids did not change from 1.8 to 1.12, though the names did.
 * @param {number} protocol
 * @returns {string[]}
 */
export function oldMobs(protocol) {
  /** @type {any[]} */
  const entities = minecraftData(protocol < 393 ? '1.12.2' : '1.13.2').entitiesArray
  const known = minecraftData('1.14').entitiesByName
  const named = entities.filter(({ type }) => type === 'mob').map(({ id, name }) => ({ id, name: RENAMED_MOBS[name] ?? name }))
  const mobs = byId(named.filter(({ name }) => name in known).map(({ id, name }) => [id, name]))
  // A player had no id, but is looked up by name.
  return mobs.includes('player') ? mobs : [...mobs, 'player']
}

/**
 * @param {'blocks' | 'items'} kind
 * @param {string} release
 * @returns {{ id: number, data: number, name: string, properties: string[][] }[]} the entries that the release has, in order
 */
function numbered(kind, release) {
  const entries = Object.entries(minecraftData.legacy.pc[kind]).map(([key, state]) => {
    const [[id, data], [name, ...properties]] = [key.split(':').map(Number), short(String(state)).split(/[[,\]]/)]
    return { id, data, name: flattenedName(name), properties: properties.filter(Boolean).map((pair) => pair.split('=')) }
  })
  return entries.filter(({ id }) => id in minecraftData(release)[kind]).sort((a, b) => a.id - b.id || a.data - b.data)
}

/**
 * Returns one block for each state, which is an id and four bits of data. The game reads an unused data value as the first state.
 * @param {string} release
 * @returns {unknown[]}
 */
export function oldBlocks(release) {
  const known = numbered('blocks', release)
  return [...new Set(known.map(({ id }) => id))].flatMap((id) => {
    const states = known.filter((state) => state.id === id)
    return Array.from({ length: 16 }, (_, data) => {
      const { name, properties } = states.find((state) => state.data === data) ?? states[0]
      return { name, first: id * 16 + data, properties: properties.map(([key, value]) => [key, [value]]) }
    })
  })
}

/**
 * @param {string} release
 * @returns {[number, number, string][]} each id, its damage and its name
 */
export function oldItems(release) {
  return numbered('items', release).map(({ id, data, name }) => [id, data, name])
}
