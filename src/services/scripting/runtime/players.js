/** @import * as api from 'gatehouse' */
import { request } from './host.js'
import { asStrings } from './text.js'

/** @typedef {Pick<api.Player, 'name' | 'uuid' | 'address' | 'bedrock' | 'server' | 'world'>} PlayerInfo */

/**
 * @param {PlayerInfo} info
 * @returns {api.Player}
 */
export function asPlayer(info) {
  /** @type {(what: string, details: object) => Promise<any>} */
  const playerRequest = (what, details) => request('for', { player: info.uuid, deed: { [what]: details } })
  return {
    ...info,
    tell: (text) => playerRequest('tell', { text }),
    kick: (reason) => playerRequest('kick', { reason }),
    connect: (world) => playerRequest('connect', { world }),
    has: (permission) => playerRequest('has', { permission }).then(Boolean),
    value: (placeholder) => playerRequest('value', { placeholder }),
    test: (condition, values = {}) => playerRequest('test', { condition, values: asStrings(values) }).then(Boolean),
    perform: (actions, values = {}) => playerRequest('perform', { actions, values: asStrings(values) }).then(Boolean),
    send: (to, channel, data) => playerRequest('send', { to, channel, data: [...data] }),
  }
}

/** @type {typeof api.players} */
export const players = async () => (await request('players')).map(asPlayer)

/** @type {typeof api.player} */
export async function player(name) {
  const info = await request('player', { name })
  return info && asPlayer(info)
}

/** @type {typeof api.worlds} */
export const worlds = () => request('worlds')
