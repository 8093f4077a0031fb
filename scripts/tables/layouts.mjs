// Compiles protodef types into the layouts that the proxy uses to skip data that it does not read.
import { mapperNames } from './source.mjs'

/** @type {Record<string, number>} */
const WIDTHS = { void: 0, bool: 1, i8: 1, u8: 1, i16: 2, u16: 2, i32: 4, u32: 4, f32: 4, i64: 8, u64: 8, f64: 8, UUID: 16 }

/** @type {Record<string, string>} */
const SIMPLE = {
  varint: 'var',
  varlong: 'var',
  anonymousNbt: 'nbt',
  anonOptionalNbt: 'nbt',
  nbt: 'named-nbt',
  optionalNbt: 'named-nbt',
  registryEntryHolderSet: 'holder-set',
}

export class Layouts {
  /** @param {Record<string, any>} types */
  constructor(types) {
    this.types = types
    /** @type {string[]} */
    this.names = []
    /** @type {unknown[]} Named types may refer to one another. */
    this.named = []
  }

  /**
   * @param {any} type
   * @returns {any} the native type behind a name
   */
  resolve(type) {
    const definition = typeof type === 'string' && this.types[type]
    return definition && definition !== 'native' ? this.resolve(definition) : type
  }

  /**
   * @param {any} type
   * @param {any[]} [siblings] the fields of the container that it is in
   * @returns {unknown}
   */
  compile(type, siblings = []) {
    const native = this.resolve(type)
    if (typeof native === 'string') return native in WIDTHS ? { fixed: WIDTHS[native] } : (SIMPLE[native] ?? 'unknown')
    if (typeof type === 'string') {
      if (!this.names.includes(type)) this.named[this.names.push(type) - 1] = this.compile(native)
      return { named: this.names.indexOf(type) }
    }
    const [kind, options] = native
    /** @type {(name: string) => number} */
    const sibling = (name) => {
      const index = siblings.findIndex((field) => field.name === name)
      if (index < 0) throw new Error(`${name} is not a field beside ${JSON.stringify(native)}`)
      return index
    }
    switch (kind) {
      case 'pstring':
      case 'buffer':
        return options.countType === 'varint' ? 'bytes' : { fixed: options.count }
      case 'mapper':
      case 'bitflags':
        return this.compile(options.type)
      case 'bitfield':
        return { fixed: options.reduce((/** @type {number} */ bits, /** @type {any} */ field) => bits + field.size, 0) / 8 }
      case 'option':
        return { option: this.compile(options) }
      case 'container':
        return { fields: options.map((/** @type {any} */ field) => this.compile(field.type, options)) }
      case 'registryEntryHolder':
        return { holder: this.compile(options.otherwise.type) }
      case 'array':
        if (options.countType) return { list: this.compile(options.type) }
        if (typeof options.count === 'number') return { fields: Array(options.count).fill(this.compile(options.type)) }
        return { repeat: [sibling(options.count), this.compile(options.type)] }
      case 'switch': {
        const index = sibling(options.compareTo)
        const compared = this.resolve(siblings[index].type)
        const names = compared[0] === 'mapper' ? mapperNames(compared) : ['false', 'true']
        /** @type {(value: number) => number} */
        const unsigned = (value) => (value < 0 ? value + 256 ** WIDTHS[compared] : value)
        const cases = Object.entries(options.fields)
          .map(([key, branch]) => [/^-?\d+$/.test(key) ? unsigned(Number(key)) : names.indexOf(key), this.compile(branch, siblings)])
        return { switch: [index, cases, this.compile(options.default ?? 'void', siblings)] }
      }
      default:
        return SIMPLE[kind] ?? 'unknown'
    }
  }

  /**
   * Returns the name and layout of each variant of a tagged union, indexed by tag.
   * @param {string[]} names
   * @param {Record<string, any>} branches
   * @returns {[string, unknown][]}
   */
  variants(names, branches) {
    return names.map((name) => [name, name in branches ? this.compile(branches[name]) : 'unknown'])
  }
}
