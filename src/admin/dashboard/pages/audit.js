import { get } from '../lib/api.js'
import { h, patch } from '../lib/dom.js'
import { moment } from '../lib/format.js'
import { announce, poll } from '../lib/live.js'
import { button, card, empty, table } from '../lib/widgets.js'

/** This must match the API's page size. */
const PAGE = 100

/** @param {Visit} visit */
export function audit({ signal }) {
  const [list, pager] = [h('div'), h('div.row')]
  let skip = 0
  const turn = (/** @type {number} */ by) => () => {
    skip = Math.max(0, skip + by * PAGE)
    announce('change')
  }

  poll(signal, 5000, async () => {
    /** @type {AuditEntry[]} */
    const log = await get(`audit?skip=${skip}`, signal)
    const rows = log.map(({ at, actor, change }, key) => ({
      key,
      cells: [h('time.muted', {}, moment(at)), h('b', {}, actor), h('code', {}, change)],
    }))
    patch(list, rows.length ? table(['When', 'Who', 'What'], rows) : empty('Nothing has been changed yet.'))
    patch(pager, button('Newer', turn(-1), { disabled: skip === 0 }), button('Older', turn(1), { disabled: log.length < PAGE }))
  })
  return card('What admins and tokens have changed', list, pager)
}
