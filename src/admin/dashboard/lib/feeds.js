// Renders events as a readable list.

import { h } from './dom.js'
import { clock } from './format.js'
import { badge, empty, person } from './widgets.js'

/** @param {Happening} event @returns {Child} */
function words(event) {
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

/** @param {Happening[]} events @param {string} none */
export function feed(events, none) {
  const line = (/** @type {Happening} */ event) =>
    h('li', { key: event.id }, h('div', {}, event.player && person(event.player.name), words(event)), h('time', {}, clock(event.at)))
  return events.length ? h('ol.feed', {}, events.map(line)) : empty(none)
}
