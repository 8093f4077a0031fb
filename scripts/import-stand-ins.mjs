// Writes src/protocol/tables/stand_ins.json: what an old client is shown in place of newer blocks, items and entities.
// The argument is the path to a checkout of ViaVersion/Mappings.
import { readFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

import { flattenedName } from './tables/legacy.mjs'
import { words } from './tables/source.mjs'
import { supportedVersions } from './tables/versions.mjs'

/** @typedef {[protocol: number, kind: string, real: string, shown: string]} StandIn */

const KINDS = { blockstates: 'blocks', items: 'items', entities: 'entities' }
const COLORS = words('white orange magenta light_blue yellow lime pink gray light_gray cyan purple blue brown green red black')
const V1_14 = 477

/** @type {(pattern: string) => string} */
const inEveryColor = (pattern) => COLORS.map((color) => pattern.replaceAll('*', color)).join(' ')

/**
 * ViaVersion/Mappings lacks these stand-ins, so they follow ViaRewind and ViaBackwards. Each is written as real=shown.
 * @type {Record<number, Record<string, string>>}
 */
const OLD_STAND_INS = {
  107: {
    blocks: `end_rod=torch end_rod=wall_torch chorus_plant=purple_wool chorus_flower=magenta_wool purpur_block=quartz_block
      purpur_pillar=quartz_pillar purpur_stairs=quartz_stairs purpur_slab=quartz_slab end_stone_bricks=end_stone beetroots=carrots
      grass_path=grass_block repeating_command_block=command_block chain_command_block=command_block structure_block=command_block
      frosted_ice=ice end_gateway=end_portal dragon_head=skeleton_skull`,
    items: `end_crystal=prismarine_crystals chorus_fruit=golden_apple popped_chorus_fruit=baked_potato beetroot=carrot
      beetroot_seeds=pumpkin_seeds beetroot_soup=mushroom_stew dragon_breath=potion lingering_potion=potion
      lingering_potion=splash_potion spectral_arrow=arrow tipped_arrow=arrow shield=black_banner elytra=leather_chestplate
      spruce_boat=oak_boat birch_boat=oak_boat jungle_boat=oak_boat acacia_boat=oak_boat dark_oak_boat=oak_boat`,
  },
  210: {
    blocks: `magma_block=orange_terracotta nether_wart_block=red_terracotta red_nether_bricks=nether_bricks bone_block=quartz_block`,
    items: 'structure_void=string',
    entities: 'polar_bear=sheep',
  },
  315: {
    blocks: `observer=dispenser ${inEveryColor('*_shulker_box=dropper')}`,
    items: 'totem_of_undying=golden_horse_armor shulker_shell=popped_chorus_fruit',
    entities: `elder_guardian=guardian wither_skeleton=skeleton stray=skeleton husk=zombie zombie_villager=zombie donkey=horse
      mule=horse skeleton_horse=horse zombie_horse=horse llama=horse evoker=villager vindicator=villager vex=bat`,
  },
  316: { items: 'iron_nugget=iron_ingot' },
  335: {
    blocks: inEveryColor('*_concrete=*_terracotta *_glazed_terracotta=*_terracotta *_concrete_powder=*_wool'),
    items: 'knowledge_book=book',
    entities: 'parrot=bat illusioner=evoker',
  },
  393: {
    entities: `drowned=zombie_villager cod=squid salmon=squid pufferfish=squid tropical_fish=squid dolphin=squid phantom=parrot
      turtle=ocelot`,
  },
}

const versions = supportedVersions()

/** @returns {StandIn[]} */
function oldStandIns() {
  return Object.entries(OLD_STAND_INS).flatMap(([protocol, { blocks = '', items = '', entities = '' }]) =>
    // A block's item has the same stand-in as the block.
    Object.entries({ blocks, items: `${blocks} ${items}`, entities }).flatMap(([kind, pairs]) =>
      words(pairs).filter(Boolean).map((pair) => /** @type {StandIn} */ ([Number(protocol), kind, ...pair.split('=')]))))
}

/**
 * @param {string} folder
 * @returns {StandIn[]}
 */
function mappedStandIns(folder) {
  /** @type {(release: string) => number} */
  const protocolOf = (release) => versions.find(({ releases }) => releases.includes(release))?.protocol ?? NaN
  return readdirSync(folder).flatMap((file) => {
    const [protocol, older] = (file.match(/^mapping-(.+)to(.+)\.json$/)?.slice(1) ?? []).map(protocolOf)
    if (!(protocol > older)) return []
    /** @type {(state: string, isFlattened: boolean) => string} */
    const name = (state, isFlattened) => (isFlattened ? flattenedName : String)(state.split('[')[0])
    /** @type {Record<string, Record<string, string>>} */
    const diff = JSON.parse(readFileSync(join(folder, file), 'utf8'))
    return Object.entries(KINDS).flatMap(([key, kind]) => Object.entries(diff[key] ?? {})
      .map(([real, shown]) => /** @type {StandIn} */ ([protocol, kind, name(real, protocol < V1_14), name(shown, older < V1_14)])))
  })
}

if (!process.argv[2]) {
  console.error('Give the folder of a checkout of ViaVersion/Mappings.')
  process.exit(2)
}
const known = Object.fromEntries(Object.entries({ blocks: 'block', items: 'item', entities: 'entity' })
  .map(([kind, list]) => [kind, new Set(versions.flatMap(({ lists }) => lists[list]))]))
/** @type {Record<number, Record<string, Record<string, string[]>>>} */
const table = {}
for (const [protocol, kind, real, shown] of [...oldStandIns(), ...mappedStandIns(join(process.argv[2], 'mappings/diff'))]) {
  if (real === shown || !shown || !known[kind].has(shown)) continue
  const hidden = ((table[protocol] ??= {})[kind] ??= {})[shown] ??= []
  if (!hidden.includes(real)) hidden.push(real)
}
const lines = Object.entries(table).map(([protocol, kinds]) => `"${protocol}": ${JSON.stringify(kinds)}`)
writeFileSync(new URL('../src/protocol/tables/stand_ins.json', import.meta.url), `{\n${lines.join(',\n')}\n}\n`)
