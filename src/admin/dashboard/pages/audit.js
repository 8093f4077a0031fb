import { get } from '../lib/api.js'
import { h, patch } from '../lib/dom.js'
import { dateTime } from '../lib/format.js'
import { announce, poll } from '../lib/live.js'
import { button, card, empty, table } from '../lib/widgets.js'

/** This must match the API's page size. */
const PAGE_SIZE = 100

/** @param {PageContext} context */
export function audit({ signal }) {
  const [list, pager] = [h('div'), h('div.row')]
  let skip = 0
  const changePage = (/** @type {number} */ by) => () => {
    skip = Math.max(0, skip + by * PAGE_SIZE)
    announce('change')
  }

  poll(signal, 5000, async () => {
    /** @type {AuditEntry[]} */
    const log = await get(`audit?skip=${skip}`, signal)
    const rows = log.map(({ at, actor, change }, key) => ({
      key,
      cells: [h('time.muted', {}, dateTime(at)), h('b', {}, actor), h('code', {}, change)],
    }))
    patch(list, rows.length ? table(['When', 'Who', 'What'], rows) : empty('Nothing has been changed yet.'))
    patch(
      pager,
      button('Newer', changePage(-1), { disabled: skip === 0 }),
      button('Older', changePage(1), { disabled: log.length < PAGE_SIZE }),
    )
  })
  return card('Changes made by admins and API tokens', list, pager)
}
