/** @import * as api from 'gatehouse' */
import { setup } from './host.js'

/** Markup that is the same in every language is stored under this locale. */
const DEFAULT_LOCALE = 'en'

/** @type {Map<string, Record<string, string>>} Translations are indexed by key, and then by locale. */
const translationsByKey = new Map()

/** @param {Record<string, unknown>} values */
export const asStrings = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name.toLowerCase(), String(value)]))

/** @type {typeof api.translations} */
export function translations(locale, markupByKey) {
  for (const [key, source] of Object.entries(markupByKey)) translationsByKey.set(key, { ...translationsByKey.get(key), [locale]: source })
}
Object.entries(setup.translations).forEach(([locale, markupByKey]) => translations(locale, markupByKey))

/** @type {typeof api.markup} */
export const markup = (source, values = {}) => ({ markup: { [DEFAULT_LOCALE]: source }, values: asStrings(values) })

/** @type {typeof api.text} */
export function text(parts, ...values) {
  const source = parts.reduce((before, part, index) => `${before}{v${index - 1}}${part}`)
  return markup(source, Object.fromEntries(values.map((value, index) => [`v${index}`, String(value)])))
}

/** @type {typeof api.tr} */
export function tr(key, values = {}) {
  const markup = translationsByKey.get(key)
  if (!markup) throw new Error(`there is no translation of "${key}"`)
  return { markup, values: asStrings(values) }
}

export class Refusal extends Error {
  /** @param {api.Text} reason */
  constructor(reason) {
    super('refused')
    this.reason = reason
  }
}

/**
 * Returns the result of a command or an action, or the reason that it refused.
 * @param {() => unknown} attempt
 */
export async function unlessRefused(attempt) {
  try {
    return { done: (await attempt()) ?? null }
  } catch (error) {
    if (error instanceof Refusal) return { refused: error.reason }
    throw error
  }
}
