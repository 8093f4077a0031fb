// Formats numbers and times for display.

/** @param {number} count */
export const number = (count) => count.toLocaleString('en')

/** @param {number} count @param {string} noun */
export const pluralize = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`

/** @param {number} size */
export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log2(size || 1) / 10))
  return `${(size / 1024 ** power).toFixed(power ? 1 : 0)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`
}

/** @param {number} seconds */
export function duration(seconds) {
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor)
  if (days) return `${days}d ${hours}h`
  if (hours) return `${hours}h ${minutes}m`
  return minutes ? `${minutes}m` : `${Math.max(0, Math.floor(seconds))}s`
}

/** @param {string} time */
export const since = (time) => duration((Date.now() - Date.parse(time)) / 1000)

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' })
const DATE_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' })

/** @param {string | number} time */
export const clock = (time) => CLOCK.format(new Date(time))

/** @param {string} time */
export const dateTime = (time) => DATE_TIME.format(new Date(time))

/** Turns `oak_log` into `Oak Log`. @param {string} id */
export const titleCase = (id) =>
  id
    .replace(/^.*:/, '')
    .replaceAll('_', ' ')
    .replace(/\b\w/g, (letter) => letter.toUpperCase())

/** Returns a stable hash for choosing a colour or a pattern. @param {string} text */
export const hash = (text) => [...text].reduce((sum, letter) => Math.imul(sum ^ letter.charCodeAt(0), 16777619) >>> 0, 2166136261)
