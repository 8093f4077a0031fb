// Walks a command's tree to run or complete a command line.

/** @import * as api from 'gatehouse' */
import { invoke } from './host.js'
import { player, players, worlds } from './players.js'
import { unlessRefused } from './text.js'

/** @typedef {{ line: string, player: api.Player | null, granted: string[] }} CommandInput */
/** @typedef {{ usage: string, description?: api.Text, permissions: string[] }} Usage */

/** @type {Record<string, (word: string, argument: api.Argument) => unknown>} A parser returns `undefined` for an invalid word. */
const TYPES = {
  word: (word, { choices }) => (choices ? choices.find((choice) => isSame(choice, word)) : word),
  text: (words) => words,
  integer: (word, argument) => (/^[-+]?\d+$/.test(word) ? within(Number(word), argument) : undefined),
  number: (word, argument) => (/^[-+]?(\d+\.?\d*|\.\d+)$/.test(word) ? within(Number(word), argument) : undefined),
  boolean: (word) => (/^(true|on|yes)$/i.test(word) ? true : /^(false|off|no)$/i.test(word) ? false : undefined),
  player: async (word) => (await player(word)) ?? undefined,
  world: async (word) => (await worlds()).find((name) => isSame(name, word)),
}

/** @type {(a: string, b: string) => boolean} */
const isSame = (a, b) => a.toLowerCase() === b.toLowerCase()

/** @type {(value: number, argument: api.Argument) => number | undefined} */
const within = (value, { min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER }) =>
  value >= min && value <= max ? value : undefined

/** @type {(line: string) => [string, string]} Returns the first word, which may be quoted, and the rest. */
function split(line) {
  const [, quoted, bare, rest] = /^\s*(?:"([^"]*)"|(\S*))(.*)$/s.exec(line) ?? []
  return [quoted ?? bare, rest]
}

/** @param {api.Argument} argument */
function formatArgument({ name, type = 'word', optional, choices, min, max }) {
  if (!Object.hasOwn(TYPES, type)) throw new TypeError(`"${type}" is not an argument type; the types are ${Object.keys(TYPES)}`)
  const range = min === undefined && max === undefined ? '' : ` ${min ?? ''}..${max ?? ''}`
  const words = choices?.join('|') ?? `${name}${range}${type === 'text' ? '...' : ''}`
  return optional ? `[${words}]` : `<${words}>`
}

/** @type {(branch: api.Branch, path: string, inherited?: string[]) => Usage[]} */
export function usages(branch, path, inherited = []) {
  const permissions = branch.permission ? [...inherited, branch.permission] : inherited
  const usage = [path, ...(branch.arguments ?? []).map(formatArgument)].join(' ')
  const nested = Object.entries(branch.subcommands ?? {}).flatMap(([name, sub]) => usages(sub, `${path} ${name}`, permissions))
  return branch.run ? [{ usage, description: branch.description, permissions }, ...nested] : nested
}

/** @type {(branch: api.Branch, granted: string[]) => [string, api.Branch][]} */
const allowedSubcommands = (branch, granted) =>
  Object.entries(branch.subcommands ?? {}).filter(([, { permission }]) => !permission || granted.includes(permission))

/** @type {(tree: api.Command, line: string, granted: string[]) => { branch: api.Branch, path: string, rest: string, playersOnly?: boolean }} */
function descend(tree, line, granted) {
  let position = { branch: /** @type {api.Branch} */ (tree), path: tree.name, rest: line, playersOnly: tree.playersOnly }
  for (;;) {
    const [word, rest] = split(position.rest)
    const [name, branch] = allowedSubcommands(position.branch, granted).find(([name]) => isSame(name, word)) ?? []
    if (!branch) return position
    position = { branch, path: `${position.path} ${name}`, rest, playersOnly: position.playersOnly || branch.playersOnly }
  }
}

/** @type {(tree: api.Command, input: CommandInput) => Promise<object>} */
export async function execute(tree, { line, player, granted }) {
  let { branch, path, rest, playersOnly } = descend(tree, line, granted)
  const { run } = branch
  if (playersOnly && !player) return { playersOnly: null }
  /** @type {Record<string, unknown>} */
  const args = {}
  for (const argument of branch.arguments ?? []) {
    if (!rest.trim() && argument.optional) break
    if (!rest.trim()) return { misused: { path } }
    const [word, after] = argument.type === 'text' ? [rest.trim(), ''] : split(rest)
    args[argument.name] = await TYPES[argument.type ?? 'word'](word, argument)
    if (args[argument.name] === undefined) return { misused: { path, misfit: [word, formatArgument(argument)] } }
    rest = after
  }
  if (!run || rest.trim()) return { misused: { path } }
  return unlessRefused(async () => [(await invoke(run, { player, args })) ?? []].flat())
}

/** @type {(argument: api.Argument, player: api.Player | null) => Promise<string[]>} */
async function suggestions({ type, choices, suggest }, player) {
  if (suggest) return invoke(suggest, player)
  if (type === 'player') return (await players()).map(({ name }) => name)
  return type === 'world' ? worlds() : type === 'boolean' ? ['true', 'false'] : (choices ?? [])
}

/** @type {(tree: api.Command, input: CommandInput) => Promise<string[]>} Returns the words that may follow `line`. */
export async function complete(tree, { line, player, granted }) {
  let { branch, rest } = descend(tree, line, granted)
  let given = 0
  for (; rest.trim(); given++) rest = split(rest)[1]
  const argument = branch.arguments?.[given]
  const names = given === 0 ? allowedSubcommands(branch, granted).map(([name]) => name) : []
  return [...names, ...(argument ? await suggestions(argument, player) : [])].map(String)
}
