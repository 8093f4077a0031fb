/** @import * as api from 'gatehouse' */
import { request } from './host.js'

const MAX_ATTEMPTS = 100

/** @param {string | null} json */
const decode = (json) => (json === null ? undefined : JSON.parse(json))
/** @param {unknown} value */
const encode = (value) => JSON.stringify(value) ?? null

/** This plugin's updates run one at a time, so that only another proxy can cause a retry. */
let lastUpdate = Promise.resolve()

/** @type {typeof api.store.update} */
async function update(keys, change) {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const before = await request('load', { keys })
    const values = change(before.map(decode))
    if (!Array.isArray(values) || values.length !== keys.length) throw new TypeError('return one value for each key')
    const expected = keys.map((key, index) => [key, before[index]])
    const changes = keys.map((key, index) => [key, encode(values[index])])
    if (await request('save', { expected, changes })) return values
  }
  throw new Error(`could not update ${keys}, because other code changed these keys ${MAX_ATTEMPTS} times during the update`)
}

/** @type {typeof api.store} */
export const store = {
  get: async (key) => decode((await request('load', { keys: [key] }))[0]),
  set: async (key, value) => void (await request('save', { expected: [], changes: [[key, encode(value)]] })),
  async entries(prefix) {
    /** @type {[string, any][]} */
    const all = []
    for (;;) {
      /** @type {[string, string][]} */
      const page = await request('scan', { prefix, after: all.at(-1)?.[0] ?? '' })
      if (page.length === 0) return all
      page.forEach(([key, json]) => all.push([key, decode(json)]))
    }
  },
  async update(keys, change) {
    const [previous, done] = [lastUpdate, Promise.withResolvers()]
    lastUpdate = done.promise
    await previous
    try {
      return await update(keys, change)
    } finally {
      done.resolve(undefined)
    }
  },
}
