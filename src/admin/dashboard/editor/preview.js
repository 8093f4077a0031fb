// The proxy renders the preview, so it shows the draft as a player would get it.

import { errorMessage, get, route, send } from '../lib/api.js'
import { control, h, patch } from '../lib/dom.js'
import { pluralize } from '../lib/format.js'
import { hasPermission, poll, sleep } from '../lib/live.js'
import { button, card, options, segments } from '../lib/widgets.js'
import { screen } from './screen.js'

/** The preview waits this many milliseconds between requests. */
const REQUEST_DELAY = 150
const MAX_PLAYERS = 200

/** @param {unknown} error @returns {Preview} */
function failed(error) {
  const finding = { file: null, line: null, message: errorMessage(error), is_error: true }
  return { findings: [finding], screen: null, pages: 0, unasked_scripts: 0 }
}

/** @param {string} name @param {AbortSignal} signal @param {(findings: Diagnostic[]) => void} onfindings */
export function previewPane(name, signal, onfindings) {
  const [stage, pager, note] = [h('div.stage', { role: 'region', 'aria-label': 'Preview' }), h('div.row.last'), h('p.muted')]
  const player = control('select', { 'aria-label': 'Preview as', onchange: refresh })
  const draft = { text: '', client: 'java', page: 0 }
  const change = (/** @type {Partial<typeof draft>} */ part) => {
    Object.assign(draft, part)
    refresh()
  }
  let [isBusy, isStale] = [false, false]

  /** Sends one request at a time, and sends another if the draft changed meanwhile. */
  async function refresh() {
    isStale = true
    if (isBusy) return
    for (isBusy = true; isStale && !signal.aborted; await sleep(REQUEST_DELAY)) {
      isStale = false
      const { text, ...audience } = draft
      /** @type {Promise<Preview>} */
      const response = send('POST', route`menus/${name}/preview`, { text, audience: { ...audience, player: player.value || null } })
      draw(await response.catch(failed))
    }
    isBusy = false
  }

  /** While there is an error, the last valid preview stays on screen, dimmed. @param {Preview} preview */
  function draw({ findings, screen: shown, pages, unasked_scripts }) {
    onfindings(findings)
    stage.classList.toggle('stale', !shown)
    if (!shown) return
    draft.page = Math.min(draft.page, pages - 1)
    const changePage = (/** @type {number} */ by) => () => change({ page: Math.max(0, draft.page + by) })
    patch(stage, screen(shown))
    patch(
      pager,
      pages > 1 && [
        button('Previous page', changePage(-1), { icon: 'left', look: 'bare', disabled: draft.page === 0 }),
        `${draft.page + 1} / ${pages}`,
        button('Next page', changePage(1), { icon: 'right', look: 'bare', disabled: draft.page + 1 === pages }),
      ],
    )
    patch(note, unasked_scripts > 0 && `The preview does not run scripts, so it treats ${pluralize(unasked_scripts, 'condition')} as false.`)
  }

  poll(signal, 10000, async () => {
    /** @type {Player[]} */
    const online = hasPermission('players.list') ? await get('players', signal) : []
    patch(
      player,
      options(
        online.slice(0, MAX_PLAYERS).map((each) => each.name),
        'As a new player',
      ),
    )
  })

  const clients = segments('Client', { java: 'Java', 'older-java': 'Before 1.21.6', bedrock: 'Bedrock' }, (client) => change({ client }))
  return {
    element: card('Preview', [stage, h('div.block', {}, h('div.row', {}, player, pager), note)], clients),
    /** @param {string} text */
    show: (text) => change({ text }),
  }
}
