// Corrects the layouts that minecraft-data has wrong or lacks. Each correction follows the game's codec or ViaVersion's type.

/** @typedef {import('./source.mjs').Version} Version */

/** @type {(...types: unknown[]) => unknown} */
const fields = (...types) => ['container', types.map((type, index) => ({ name: `field${index}`, type }))]
/** @type {(type: unknown) => unknown} */
const option = (type) => ['option', type]
/** @type {(type: unknown) => unknown} */
const list = (type) => ['array', { countType: 'varint', type }]
/** @type {(type: unknown) => unknown} A holder is a registry id or an inline value. */
const holder = (type) => ['registryEntryHolder', { otherwise: { type } }]
/** @type {(tag: string, whenZero: unknown, otherwise: unknown) => unknown} */
const choice = (tag, whenZero, otherwise) => fields(tag, ['switch', { compareTo: 'field0', fields: { 0: whenZero }, default: otherwise }])

const NBT = 'anonymousNbt'
const SOUND = 'ItemSoundHolder'
const HOLDER_SET = 'IDSet'
const GLOBAL_POSITION = fields('string', 'position')
const FOOD = ['varint', 'f32', 'bool', 'f32']
const FOOD_EFFECTS = list(fields('ItemPotionEffect', 'f32'))
const BLOCK_PREDICATE = [option(HOLDER_SET), option(list('ItemBlockProperty')), option(NBT)]
const DAMAGE_REDUCTION = fields('f32', option(HOLDER_SET), 'f32', 'f32')
const LAST = Infinity

/** @type {Record<string, [name: string, first: number, last: number, type: unknown][]>} */
const CORRECTIONS = {
  type: [
    ['ItemBlockProperty', 766, LAST, fields('string', choice('bool', fields(option('string'), option('string')), 'string'))],
    ['ItemBlockPredicate', 766, 769, fields(...BLOCK_PREDICATE)],
    ['ItemBlockPredicate', 770, LAST, fields(...BLOCK_PREDICATE, 'DataComponentMatchers')],
    ['DataComponentMatchers', 770, 773, fields(list('SlotComponent'), list(fields('varint', NBT)))],
    ['DataComponentMatchers', 774, LAST, fields(list('SlotComponent'), list(fields('bool', 'varint', NBT)))],
    ['ItemWrittenBookPage', 766, LAST, fields(NBT, option(NBT))],
    ['ArmorTrimMaterial', 766, 767, fields('string', 'varint', 'f32', list(fields('varint', 'string')), NBT)],
    ['ArmorTrimMaterial', 768, 768, fields('string', 'varint', 'f32', list(fields('string', 'string')), NBT)],
    ['InstrumentData', 766, 767, fields(SOUND, 'varint', 'f32')],
    ['EntityMetadataPaintingVariant', 767, 767, fields('varint', 'varint', 'string')],
    ['EntityMetadataPaintingVariant', 768, LAST, fields('varint', 'varint', 'string', option(NBT), option(NBT))],
  ],
  component: [
    ['food', 766, 766, fields(...FOOD, FOOD_EFFECTS)],
    ['food', 767, 767, fields(...FOOD, option('Slot'), FOOD_EFFECTS)],
    ['potion_contents', 766, 767, fields(option('varint'), option('i32'), list('ItemPotionEffect'))],
    ['custom_model_data', 768, 768, 'varint'],
    ['banner_patterns', 768, 768, list(fields(holder(fields('string', 'string')), 'varint'))],
    ['bees', 773, LAST, list(fields('varint', NBT, 'varint', 'varint'))],
    // From 26.1 these components hold registry entries directly. Earlier versions also allowed a name.
    ['damage_type', 775, LAST, 'varint'],
    ['damage_resistant', 775, LAST, HOLDER_SET],
    ['blocks_attacks', 775, LAST,
      fields('f32', 'f32', list(DAMAGE_REDUCTION), 'f32', 'f32', 'f32', option(HOLDER_SET), option(SOUND), option(SOUND))],
    ['instrument', 775, LAST, holder('InstrumentData')],
    ['provides_trim_material', 775, LAST, holder('ArmorTrimMaterial')],
    ['jukebox_playable', 775, LAST, holder('JukeboxSongData')],
    ['provides_banner_patterns', 775, LAST, HOLDER_SET],
    ['chicken/variant', 775, LAST, 'varint'],
    ['chicken/sound_variant', 775, LAST, 'varint'],
    ['zombie_nautilus/variant', 775, LAST, 'varint'],
  ],
  // Up to 1.19.3 minecraft-data knows these types only by number.
  metadata: [
    ['15', 393, 760, 'Particle'],
    ['16', 761, 761, 'Particle'],
    ['particle', 762, 765, 'Particle'],
    ['19', 759, 759, 'varint'],
    ['20', 759, 759, 'varint'],
    ['21', 759, 760, option(GLOBAL_POSITION)],
    ['22', 759, 759, 'varint'],
    ['22', 761, 761, option(GLOBAL_POSITION)],
    ['optional_global_pos', 762, 772, option(GLOBAL_POSITION)],
    ['wolf_variant', 766, 766, 'varint'],
    ['painting_variant', 766, 766, 'varint'],
  ],
  particle: [
    ['block', 393, 765, 'varint'],
    ['falling_dust', 393, 765, 'varint'],
    ['block_marker', 757, 765, 'varint'],
    ['dust', 393, 765, fields(...Array(4).fill('f32'))],
    ['dust_color_transition', 755, 765, fields(...Array(7).fill('f32'))],
    ['item', 393, 765, 'slot'],
    ['sculk_charge', 759, 765, 'f32'],
    ['shriek', 759, 765, 'varint'],
    // Up to 1.20.2 a string selects the format of this particle, which a layout cannot express.
    ['vibration', 755, 764, 'unknown'],
    ['vibration', 765, 765, fields(choice('varint', 'position', fields('varint', 'f32')), 'varint')],
  ],
}

/**
 * @param {number} protocol
 * @param {Version['layouts']} published
 * @returns {Version['layouts']}
 */
export function correctedLayouts(protocol, published) {
  const layouts = structuredClone(published)
  for (const [group, corrections] of Object.entries(CORRECTIONS)) {
    for (const [name, first, last, type] of corrections) {
      if (protocol >= first && protocol <= last) layouts[group][name] = type
    }
  }
  // A stack's count is a VarInt from 1.20.5, where minecraft-data still has a byte.
  if (protocol === 766) layouts.type.Slot[1][0].type = 'varint'
  return layouts
}
