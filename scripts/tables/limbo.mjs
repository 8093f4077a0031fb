// Builds the registries and tags that a client needs before it can enter limbo.
import { deflateSync } from 'node:zlib'

import { nbt } from './source.mjs'
import { list, prefixed, varint } from './wire.mjs'

/** @typedef {import('./source.mjs').Version} Version */

/** The client refuses to join without these registries. */
const REQUIRED = /(dimension_type|biome|damage_type|chat_type|_variant|timeline|world_clock)$/

/** From 26.1 the client resolves every item's default components as it joins, and the components refer to these registries. */
const USED_BY_ITEMS = /(trim_material|trim_pattern|banner_pattern|jukebox_song|instrument|decorated_pot_pattern|block_transformer)$/

/**
 * Limbo needs only some entries of these registries. The taiga is kept because the pale wolf refers to it.
 * @type {Record<string, string[]>}
 */
const KEPT_ENTRIES = { dimension_type: ['the_end'], 'worldgen/biome': ['plains', 'taiga'], wolf_variant: ['pale'] }

/** @type {(registry: string, protocol: number) => boolean} */
export const isInLimbo = (registry, protocol) => REQUIRED.test(registry) || (protocol >= 775 && USED_BY_ITEMS.test(registry))

/**
 * From 1.20.2 the root has no name, and can be of any type.
 * @param {any} tag
 * @param {number} protocol
 * @returns {Buffer}
 */
function networkNbt(tag, protocol) {
  const named = nbt.writeUncompressed(nbt.comp({ '': tag })).subarray(3, -1)
  return protocol < 764 ? named : Buffer.concat([named.subarray(0, 1), named.subarray(3)])
}

/**
 * @param {Version} version
 * @param {string[]} sent the registries that the client has been given
 * @returns {Buffer}
 */
function tagsPacket({ tags }, sent) {
  const tagged = Object.entries(tags).filter(([id]) => id === 'block' || sent.includes(id))
  return list(tagged, ([id, names]) => [prefixed(`minecraft:${id}`), list(names, (tag) => [prefixed(`minecraft:${tag}`), varint(0)])])
}

/**
 * From 1.16.2 to 1.18.2 a Login packet repeats its dimension's type in full.
 * @param {Version} version
 * @returns {Buffer}
 */
function inlineEnd({ protocol, codec }) {
  if (protocol < 751 || protocol > 758) return Buffer.alloc(0)
  /** @type {any[]} */
  const types = codec.value['minecraft:dimension_type'].value.value.value.value
  return networkNbt(types.find(({ name }) => name.value === 'minecraft:the_end').element, protocol)
}

/**
 * Returns a zlib stream of packet bodies: the full registries, the registries with names only, the tags, and the End's type.
 * @param {Version} version
 * @returns {Buffer}
 */
export function limboBundle(version) {
  const { protocol, codec } = version
  const registries = Object.entries(version.registries)
    .filter(([id]) => isInLimbo(id, protocol))
    .map(([id, entries]) => ({ id, entries: Object.entries(entries).filter(([key]) => KEPT_ENTRIES[id]?.includes(key) ?? true) }))
  /** @type {(body: (value: any) => Buffer[]) => Buffer[]} */
  const packets = (body) => registries.map(({ id, entries }) =>
    Buffer.concat([prefixed(`minecraft:${id}`), list(entries, ([key, value]) => [prefixed(`minecraft:${key}`), ...body(value)])]))

  const whole = codec ? [networkNbt(codec, protocol)] : packets((value) => [varint(1), networkNbt(value, protocol)])
  const parts = [
    ...[whole, packets(() => [varint(0)])].map((bodies) => list(bodies, (body) => [prefixed(body)])),
    prefixed(tagsPacket(version, registries.map(({ id }) => id))),
    prefixed(inlineEnd(version)),
  ]
  return deflateSync(Buffer.concat(parts), { level: 9 })
}
