import { get, route } from '../lib/api.js'
import { h, patch } from '../lib/dom.js'
import { bytes, clock, dateTime, since } from '../lib/format.js'
import { hasPermission, poll } from '../lib/live.js'
import { act, ask } from '../lib/prompts.js'
import { actions, badge, button, card, empty, field, meter, table, textBox } from '../lib/widgets.js'

const ENDED_JOBS = 5
/** @type {Record<string, string>} */
const CAUSES = { scheduled: 'scheduled', overwrite: 'before a restore', reset: 'before a reset' }

/** @param {string} server */
async function make(server) {
  const comment = textBox('Comment', { maxlength: 200, placeholder: 'Optional' })
  if (await ask(`Back up ${server}`, field('Comment', comment), 'Back up')) {
    await act('POST', route`backups/${server}`, { comment: comment.value }, 'Started the backup.')
  }
}

/** @param {string} server @param {Backup} backup */
function row(server, { id, slot, at, cause, by, comment, size, stored, is_damaged }) {
  const [path, about] = [route`backups/${server}/${id}`, `backup ${slot} of ${server}`]
  async function restore() {
    const warning = h(
      'p',
      {},
      `The world will be restored to ${dateTime(at)}. The current world is backed up first. Players are moved off the server until the restore ends.`,
    )
    if (await ask(`Restore ${server}?`, warning, 'Restore', 'danger'))
      await act('POST', `${path}/restore`, undefined, 'Started the restore.')
  }
  async function remove() {
    const warning = h('p', {}, `The backup of ${dateTime(at)} will be deleted permanently.`)
    if (await ask('Delete this backup?', warning, 'Delete', 'danger')) await act('DELETE', path, undefined, 'Deleting the backup.')
  }
  const verify = () => act('POST', `${path}/verify`, undefined, 'Checking the backup.')
  const twoLineCell = (/** @type {Child} */ main, /** @type {string} */ note) =>
    h('div.two', {}, h('span', {}, main), h('small.muted', {}, note))
  return {
    key: id,
    cells: [
      twoLineCell(h('b', {}, dateTime(at)), `${since(at)} ago · slot ${slot}`),
      twoLineCell(
        [is_damaged && badge('damaged', 'bad'), CAUSES[cause] ? badge(CAUSES[cause], 'info') : h('bdi', {}, comment || 'No comment')],
        `by ${by}`,
      ),
      twoLineCell(bytes(size), `${bytes(stored)} on disk`),
      actions(
        hasPermission('backup.verify') && button('Verify', verify, { about }),
        hasPermission('backup.back') && button('Restore', restore, { icon: 'restore', about }),
        hasPermission('backup.del') && button('Delete', remove, { icon: 'trash', look: 'bare risky', about }),
      ),
    ],
  }
}

/** @param {BackupList} shelf */
function backupListCard({ server, backups, faults, next }) {
  const rows = backups.map((backup) => row(server, backup))
  const content = [
    faults.map((fault) => h('p.notice', {}, fault)),
    rows.length ? table(['Created', 'Reason', 'Size', ''], rows) : empty('No backups yet.'),
  ]
  return card(server, content, [
    next && h('span.muted', {}, `Next: ${dateTime(next)}`),
    hasPermission('backup.make') && button('Back up', () => make(server), { icon: 'plus', look: 'primary', about: server }),
  ])
}

/** @param {Job} job */
function jobBlock({ subject, title, by, began, state, share, detail }) {
  const [isRunning, abort] = [state === 'running', () => act('DELETE', route`jobs/${subject}`, undefined, 'Aborting the job.')]
  return h(
    'div.block',
    { key: `${subject} ${began}` },
    h(
      'div.row',
      {},
      isRunning ? badge(`${Math.round(share * 100)}%`, 'warn') : badge(state, state === 'done' ? 'good' : 'bad'),
      h('b', {}, title),
      isRunning && hasPermission('backup.abort') && button('Abort', abort, { look: 'risky last', about: title }),
    ),
    isRunning && meter(share, title),
    h('p.muted', {}, detail.join(' ').replace(/^[\s:,]+/, '')),
    h('small.muted', {}, `Started at ${clock(began)} by ${by}`),
  )
}

/** @param {PageContext} context */
export function backups({ signal }) {
  const [jobList, backupLists] = [h('div'), h('div.stack')]
  let ended = ''

  async function drawBackupLists() {
    /** @type {BackupList[]} */
    const all = await get('backups', signal)
    patch(
      backupLists,
      all.length ? all.map(backupListCard) : empty('No server has a `process` or a `folder` in proxy.yml, so there is nothing to back up.'),
    )
  }

  poll(signal, 30000, drawBackupLists)
  poll(signal, 500, async () => {
    /** @type {Job[]} */
    const jobs = await get('jobs', signal)
    const [running, past] = [true, false].map((wanted) => jobs.filter((job) => (job.state === 'running') === wanted))
    patch(jobList, jobs.length ? [...running, ...past.slice(0, ENDED_JOBS)].map(jobBlock) : empty('No jobs have run since the proxy started.'))
    if (ended !== (past[0]?.began ?? '')) await drawBackupLists()
    ended = past[0]?.began ?? ''
  })
  return h('div.columns.wide-first.ragged', {}, backupLists, card('Jobs', jobList))
}
