/** @import * as api from 'gatehouse' */
import { request } from './host.js'
import { asStrings } from './text.js'

/** @typedef {Pick<api.Player, 'name' | 'uuid' | 'address' | 'bedrock' | 'server' | 'world'>} Who */

/**
 * @param {Who} who
 * @returns {api.Player}
 */
export function asPlayer(who) {
  /** @type {(what: string, details: object) => Promise<any>} */
  const ask = (what, details) => request('for', { player: who.uuid, deed: { [what]: details } })
  return {
    ...who,
    tell: (text) => ask('tell', { text }),
    kick: (reason) => ask('kick', { reason }),
    connect: (world) => ask('connect', { world }),
    has: (permission) => ask('has', { permission }).then(Boolean),
    value: (placeholder) => ask('value', { placeholder }),
    test: (condition, values = {}) => ask('test', { condition, values: asStrings(values) }).then(Boolean),
    perform: (actions, values = {}) => ask('perform', { actions, values: asStrings(values) }).then(Boolean),
    send: (to, channel, data) => ask('send', { to, channel, data: [...data] }),
  }
}

/** @type {typeof api.players} */
export const players = async () => (await request('players')).map(asPlayer)

/** @type {typeof api.player} */
export async function player(name) {
  const who = await request('player', { name })
  return who && asPlayer(who)
}

/** @type {typeof api.worlds} */
export const worlds = () => request('worlds')
