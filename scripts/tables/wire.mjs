// The binary tables are written in these encodings of the Minecraft protocol.

/**
 * @param {number} value
 * @returns {Buffer}
 */
export function varint(value) {
  const bytes = []
  let rest = value >>> 0
  for (; rest > 0x7f; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80)
  return Buffer.from([...bytes, rest])
}

/**
 * @param {Buffer | string} content
 * @returns {Buffer}
 */
export function prefixed(content) {
  const bytes = Buffer.from(content)
  return Buffer.concat([varint(bytes.length), bytes])
}

/**
 * @template T
 * @param {T[]} items
 * @param {(item: T) => Buffer[]} encode
 * @returns {Buffer}
 */
export function list(items, encode) {
  return Buffer.concat([varint(items.length), ...items.flatMap(encode)])
}
