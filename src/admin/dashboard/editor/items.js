// An item's shape and colour are guessed from its name, because the game's textures belong to Mojang.

import { h } from '../lib/dom.js'
import { hash } from '../lib/format.js'

/** The first matching pattern wins. @type {[RegExp, string][]} */
const COLORS = [
  [/light_blue|ice/, '#6cb8ee'],
  [/light_gray|iron|quartz|arrow/, '#c9ccd1'],
  [/netherite|black|coal|obsidian/, '#35323b'],
  [/(^|_)red|barrier|tnt|^apple|nether/, '#d5443c'],
  [/gold|yellow|clock|torch|sunflower/, '#f2c838'],
  [/diamond|cyan|beacon/, '#45d6cf'],
  [/emerald|lime|slime/, '#43cf62'],
  [/green|grass|leaves|sapling/, '#62a33f'],
  [/blue|lapis|water/, '#3f5fd0'],
  [/ender/, '#1f8a78'],
  [/purple|amethyst|enchant|shulker/, '#9553cf'],
  [/magenta|pink/, '#e57fbc'],
  [/orange|copper|lava|carrot/, '#e8852e'],
  [/white|paper|snow|map|bone|feather/, '#f0ede2'],
  [/gray|stone|hopper|anvil|furnace|compass/, '#7b7e85'],
  [/bread|head|name_tag|sand/, '#d3a468'],
  [/brown|oak|wood|log|plank|chest|dirt|book|beef|leather/, '#9a6a3a'],
]

/** Each shape has an outline, a highlight and a shadow, on a 16 by 16 grid. @type {[RegExp, string[]][]} */
const SHAPES = [
  [/_pane$/, ['M2 2h12v12H2z', 'M3 3h4L3 7zM9 3h2l-8 8V9z']],
  [/^barrier$/, ['M8 1a7 7 0 1 0 0 14A7 7 0 0 0 8 1zM4 10.5A4.8 4.8 0 0 1 10.5 4zM12 5.5A4.8 4.8 0 0 1 5.5 12z']],
  [/arrow$/, ['M14 2v6l-2-2-8 8-2-2 8-8-2-2z', 'M8 2h6l-3 3z']],
  [/(_head|_skull)$/, ['M3 3h10v10H3z', 'M4 8h1v1H4zM11 8h1v1h-1z', 'M3 3h10v3H3zM5 8h2v1H5zM9 8h2v1H9zM6 11h4v1H6z']],
  [/torch$|^stick$|_rod$|candle$/, ['M6.5 2h3v12h-3z', 'M6.5 2h3v2h-3z', 'M6.5 6h3v8h-3z']],
  [/sword|axe|shovel|_hoe$|bow$|trident|^mace$/, ['M14 2v3l-6 6 2 2-1 1-3-2-2 2-2-2 2-2-2-3 1-1 2 2 6-6z', 'M11 2h3l-7.5 7.5L5 8z']],
  [/ingot|^brick$|^bread$/, ['M1 8l10-4 4 3v2L5 13l-4-3z', 'M1 8l10-4 4 3-10 4z']],
  [/^(diamond|emerald|quartz|lapis_lazuli|nether_star)$|shard|crystal/, ['M5 2h6l3 5-6 7-6-7z', 'M5 2h6l-1 5H2z', 'M10 7h4l-6 7z']],
  [/paper|map$|book$|name_tag|sign$|banner/, ['M3 2h8l2 2v10H3z', '', 'M5 6h6v1H5zM5 8.5h6v1H5zM5 11h4v1H5z']],
  [/potion|bottle|bucket/, ['M6 2h4v4l3 3v5H3V9l3-3z', 'M6 2h4v4l2 2H4l2-2z']],
  [/helmet|chestplate|leggings|boots|elytra|shield/, ['M2 3h4l2 2 2-2h4v4h-2v7H4V7H2z', 'M2 3h4l2 2v9H4V7H2z']],
  [
    /apple|pearl|_eye$|ball$|egg$|_dye$|nugget|^clock|compass|coal$|beef|chop$|cookie|^redstone$|dust|seeds|berries|carrot|potato/,
    ['M6 3h4l3 3v4l-3 3H6l-3-3V6z', 'M6 4h2v1H6v2H4V6z', 'M13 8v2l-3 3H7l4-2z'],
  ],
]
const CUBE = ['M8 1l6 3v8l-6 3-6-3V4z', 'M8 1l6 3-6 3-6-3z', 'M14 4v8l-6 3V7z']

/** @param {string} material */
export function itemShape(material) {
  const name = material.replace(/^.*:/, '')
  const color = COLORS.find(([pattern]) => pattern.test(name))?.[1] ?? `hsl(${hash(name) % 360} 35% 55%)`
  const paths = SHAPES.find(([pattern]) => pattern.test(name))?.[1] ?? CUBE
  const layer = (/** @type {string} */ d, /** @type {number} */ index) => d && h('path', { d, fill: [color, '#fff5', '#0005'][index] })
  return h('svg.item', { viewBox: '0 0 16 16', 'aria-hidden': true }, paths.map(layer))
}
