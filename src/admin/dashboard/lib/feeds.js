// Renders events as a readable list.

import { h } from './dom.js'
import { clock } from './format.js'
import { badge, empty, playerLabel } from './widgets.js'

/** @param {ProxyEvent} event @returns {Child} */
function describe(event) {
  const place = event.player?.world ?? event.player?.server
  switch (event.type) {
    case 'chat':
      return [place && badge(place), h('bdi.said', {}, event.message)]
    case 'denial':
      return [
        h('span.muted', {}, 'tried'),
        h('code', {}, event.action),
        place && h('span.muted', {}, `in ${place}`),
        h('span.said', {}, badge(event.rule, 'bad'), event.reason && h('span.muted', {}, ` ${event.reason}`)),
      ]
    case 'join':
      return badge('joined', 'good')
    case 'leave':
      return badge('left')
    case 'switch':
      return h('span.muted', {}, `${event.from ?? ''} → ${event.to}`)
    case 'queue':
      return badge(`#${event.position} for ${event.queue}`, 'warn')
    case 'server-start':
      return badge(`${event.server} has started`, 'good')
    case 'server-stop':
      return badge(`${event.server} has stopped`, 'warn')
  }
}

/** @param {ProxyEvent[]} events @param {string} emptyText */
export function feed(events, emptyText) {
  const line = (/** @type {ProxyEvent} */ event) =>
    h('li', { key: event.id }, h('div', {}, event.player && playerLabel(event.player.name), describe(event)), h('time', {}, clock(event.at)))
  return events.length ? h('ol.feed', {}, events.map(line)) : empty(emptyText)
}
