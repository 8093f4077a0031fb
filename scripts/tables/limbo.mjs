// The registries and tags that a client needs before it can enter limbo.
import { deflateSync } from 'node:zlib'

import { minecraftData, nbt } from './source.mjs'
import { list, prefixed, varint } from './wire.mjs'

/** @typedef {import('./source.mjs').Version} Version */
/** @typedef {{ id: string, entries: { key: string, value: any }[] }} Registry */

/** Registries that the client refuses to do without. */
const REQUIRED = /(dimension_type|biome|damage_type|chat_type|_variant|timeline|world_clock)$/

/** From 26.1 the client resolves every item's default components as it joins, and those refer to these. */
const USED_BY_ITEMS = /(trim_material|trim_pattern|banner_pattern|jukebox_song|instrument)$/

/**
 * Registries of which limbo needs only a part. The pale wolf lives in the taiga.
 * @type {Record<string, string[]>}
 */
const KEPT_ENTRIES = {
  'minecraft:dimension_type': ['minecraft:the_end'],
  'minecraft:worldgen/biome': ['minecraft:plains', 'minecraft:taiga'],
  'minecraft:wolf_variant': ['minecraft:pale'],
}

/** Tags that entries or default item components name. Each must exist; none needs a member in an empty world. */
const TAGS = {
  block: ['infiniburn_end'],
  timeline: ['universal', 'in_overworld', 'in_nether', 'in_end'],
  damage_type: ['is_fire', 'is_explosion', 'bypasses_shield'],
  banner_pattern: [
    'no_item_required',
    ...['bordure_indented', 'creeper', 'field_masoned', 'flow', 'flower', 'globe', 'guster', 'mojang', 'piglin', 'skull']
      .map((pattern) => `pattern_item/${pattern}`),
  ],
}

/**
 * minecraft-data has no capture of its own from 1.21.4 to 1.21.10. Those take 1.21.3's, and from 1.21.5
 * the mob variants of 1.21.11, which that release introduced in the same form.
 * @param {Version} version
 * @returns {Registry[]}
 */
function capturedRegistries({ protocol, data }) {
  if (protocol < 769 || protocol > 773) return Object.values(data.loginPacket.dimensionCodec)
  const registries = { ...minecraftData('1.21.3').loginPacket.dimensionCodec }
  if (protocol >= 770) {
    for (const variant of ['wolf', 'wolf_sound', 'cat', 'chicken', 'cow', 'frog', 'pig']) {
      const id = `minecraft:${variant}_variant`
      registries[id] = minecraftData('1.21.11').loginPacket.dimensionCodec[id]
    }
  }
  return Object.values(registries)
}

/**
 * @param {any} compound
 * @returns {Buffer}
 */
function networkNbt(compound) {
  const named = nbt.writeUncompressed({ ...compound, name: '' })
  return Buffer.concat([named.subarray(0, 1), named.subarray(3)])
}

/**
 * @param {string[]} sent the registries that the client has been given
 * @returns {Buffer}
 */
function tagsPacket(sent) {
  const tagged = Object.entries(TAGS).filter(([id]) => id === 'block' || sent.includes(`minecraft:${id}`))
  return list(tagged, ([id, tags]) => [
    prefixed(`minecraft:${id}`),
    list(tags, (tag) => [prefixed(`minecraft:${tag}`), varint(0)]),
  ])
}

/**
 * A zlib stream of packet bodies: the registries whole, the registries as names alone, and the tags.
 * @param {Version} version
 * @returns {Buffer}
 */
export function limboBundle(version) {
  /** @type {(whole: Buffer[], names: Buffer[], tags: Buffer) => Buffer} */
  const bundle = (whole, names, tags) =>
    deflateSync(Buffer.concat([...[whole, names].map((bodies) => list(bodies, (body) => [prefixed(body)])), prefixed(tags)]), { level: 9 })

  if (version.protocol < 766) return bundle([networkNbt(version.data.loginPacket.dimensionCodec)], [], tagsPacket([]))

  const registries = capturedRegistries(version)
    .filter(({ id }) => REQUIRED.test(id) || (version.protocol >= 775 && USED_BY_ITEMS.test(id)))
    .map(({ id, entries }) => ({ id, entries: entries.filter(({ key }) => KEPT_ENTRIES[id]?.includes(key) ?? true) }))
  /** @type {(body: (value: any) => Buffer[]) => Buffer[]} */
  const packets = (body) =>
    registries.map(({ id, entries }) => Buffer.concat([prefixed(id), list(entries, ({ key, value }) => [prefixed(key), ...body(value)])]))
  return bundle(
    packets((value) => [varint(1), networkNbt(value)]),
    packets(() => [varint(0)]),
    tagsPacket(registries.map(({ id }) => id)),
  )
}
