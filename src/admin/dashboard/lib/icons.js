// Draws line icons on a 24 by 24 grid, and a face for each player.

import { h } from './dom.js'
import { hash } from './format.js'

const PATHS = {
  overview: 'M4 4h7v9H4zM15 4h5v5h-5zM15 13h5v7h-5zM4 17h7v3H4z',
  players: 'M6 4h7v7H6zM3 20v-3l2-2h9l2 2v3M17 6h2v5h-2M20 15l1 2v3',
  servers: 'M4 4h16v6H4zM4 14h16v6H4zM8 7h.1M8 17h.1',
  activity: 'M3 12h4l3-8 4 16 3-8h4',
  permissions: 'M12 3l8 3v6c0 4-3 7.5-8 9-5-1.5-8-5-8-9V6zM9 12l2 2 4-4',
  backups: 'M3 5h18v4H3zM5 9v11h14V9M10 13h4',
  menus: 'M4 4h16v16H4zM4 9.3h16M4 14.7h16M9.3 4v16M14.7 4v16',
  console: 'M5 7l5 5-5 5M13 17h6',
  audit: 'M6 3h12v18H6zM10 8h4M10 12h4M10 16h2',
  out: 'M10 4H5v16h5M15 8l4 4-4 4M19 12H9',
  send: 'M4 12h15M14 7l5 5-5 5',
  close: 'M6 6l12 12M18 6L6 18',
  check: 'M5 12l5 5 9-10',
  plus: 'M12 5v14M5 12h14',
  pause: 'M9 5v14M15 5v14',
  play: 'M8 5l11 7-11 7z',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  restore: 'M4 5v5h5M4.5 10a8 8 0 1 1 .5 6',
  trash: 'M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13',
  left: 'M14 6l-6 6 6 6',
  right: 'M10 6l6 6-6 6',
}

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export const icon = (name) => h('svg.icon', { viewBox: '0 0 24 24', 'aria-hidden': true }, h('path', { d: PATHS[name] }))

const SKINS = ['#f1c9a5', '#e0ac82', '#c68a5d', '#9c6642', '#70472c']
const HAIRCUTS = ['M0 0h8v2H0z', 'M0 0h8v3H7V2H1v1H0z', 'M0 0h8v6H7V2H4v1H1v3H0z', 'M0 0h8v3H5V2H0z']

/** The face is generated from the name, because a real skin would have to be fetched from another site. @param {string} name */
export function face(name) {
  const seed = hash(name)
  const shape = (/** @type {string} */ d, /** @type {string} */ fill) => h('path', { d, fill })
  return h(
    'svg.face',
    { viewBox: '0 0 8 8', 'aria-hidden': true },
    shape('M0 0h8v8H0z', SKINS[(seed >>> 4) % SKINS.length]),
    shape(HAIRCUTS[(seed >>> 9) % HAIRCUTS.length], `hsl(${(seed >>> 12) % 360} 40% 32%)`),
    shape('M1 4h1v1H1zM6 4h1v1H6z', '#fff'),
    shape('M2 4h1v1H2zM5 4h1v1H5z', '#26324a'),
    shape('M3 6h2v1H3z', '#0005'),
  )
}
