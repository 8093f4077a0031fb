import { codeEditor } from '../editor/code.js'
import { drafts } from '../editor/drafts.js'
import { previewPane } from '../editor/preview.js'
import { TEMPLATES } from '../editor/templates.js'
import { ApiError, errorMessage, get, route, send } from '../lib/api.js'
import { control, h, patch } from '../lib/dom.js'
import { act, ask, toast } from '../lib/prompts.js'
import { badge, button, card, empty, field, options, textBox } from '../lib/widgets.js'

/** @param {string} name */
const open = (name) => (location.hash = route`/menus/${name}`)

/** @param {string[]} taken */
async function create(taken) {
  const name = textBox('Name', { required: true, maxlength: 64, pattern: '[\\w\\-]+', title: 'Letters, digits, _ and -' })
  const kind = control('select', {}, options(Object.keys(TEMPLATES)))
  if (!(await ask('New menu', [field('Name', name), field('Kind', kind)], 'Create'))) return
  const lower = name.value.toLowerCase()
  if (taken.includes(lower)) return toast(`A menu named ${lower} already exists. Choose another name.`, 'bad')
  drafts.set(lower, { text: TEMPLATES[kind.value](lower), revision: null })
  open(lower)
}

/** Resolves to `null` if the file does not exist. @param {string} name @returns {Promise<MenuFile | null>} */
const read = (name) =>
  get(route`menus/${name}`).catch((error) => (error instanceof ApiError && error.status === 404 ? null : Promise.reject(error)))

/** @param {string} name @param {MenuFile | null} file @param {AbortSignal} signal */
function editor(name, file, signal) {
  const draft = drafts.get(name) ?? { text: file?.text ?? '', revision: file?.revision ?? null }
  const [tools, problems] = [h('div.row'), h('ul.problems', { 'aria-live': 'polite' })]
  const code = codeEditor(`The YAML of ${name}`, draft.text, changed)
  const preview = previewPane(name, signal, showFindings)
  let isSaving = false

  /** @param {Diagnostic[]} findings */
  function showFindings(findings) {
    code.mark(findings.filter((finding) => !finding.file))
    const item = (/** @type {Diagnostic} */ { file, line, message, is_error }) =>
      h(
        'li',
        {},
        h(
          'button',
          { type: 'button', disabled: !!file || !line, onclick: () => code.goTo(line ?? 1) },
          badge([file, line ? `line ${line}` : !file && 'note'].filter(Boolean).join(', '), is_error ? 'bad' : 'warn'),
          message,
        ),
      )
    patch(problems, findings.map(item))
  }

  /** @param {string} text */
  function changed(text) {
    draft.text = text
    const isDirty = text !== file?.text
    if (isDirty) {
      drafts.set(name, draft)
    } else {
      drafts.delete(name)
      draft.revision = file?.revision ?? null
    }
    patch(
      tools,
      isDirty ? badge('not saved', 'warn') : badge('saved', 'good'),
      isDirty ? button('Discard', discard) : button('Delete', remove, { look: 'risky', about: name }),
      button('Save', save, { look: 'primary', disabled: !isDirty }),
    )
    preview.show(text)
  }

  async function discard() {
    if (!(await ask('Discard your changes?', h('p', {}, 'The menu goes back to its last saved version.'), 'Discard', 'danger'))) return
    drafts.delete(name)
    location.hash = file ? location.hash : '/menus'
    dispatchEvent(new HashChangeEvent('hashchange'))
  }

  async function remove() {
    const isSure = await ask(`Delete ${name}?`, h('p', {}, 'A copy of its file is kept in data/backups.'), 'Delete', 'danger')
    if (isSure && (await act('DELETE', route`menus/${name}?revision=${draft.revision ?? ''}`, undefined, `Deleted ${name}.`)))
      location.hash = '/menus'
  }

  async function save() {
    if (isSaving || draft.text === file?.text) return
    isSaving = true
    try {
      while (!(await write())) {
        if (!(await resolveConflict())) break
      }
    } catch (error) {
      toast(errorMessage(error), 'bad')
    }
    isSaving = false
  }

  /** Returns `false` if someone else has changed the file. */
  async function write() {
    const { text } = draft
    /** @type {Promise<{ revision: string }>} */
    const saving = send('PUT', route`menus/${name}`, draft)
    const saved = await saving.catch((error) => (error.code === 'menu.conflict' ? null : Promise.reject(error)))
    if (!saved) return false
    file = { name, text, revision: (draft.revision = saved.revision) }
    changed(draft.text)
    toast(`Saved ${name}. Players now see the new version.`)
    return true
  }

  /** Shows the other version, and returns whether the admin chose to overwrite it. */
  async function resolveConflict() {
    file = await read(name)
    const advice = h('p', {}, 'Nothing was saved, and your text is still in the editor. This is the file now:')
    const theirs = h('pre.theirs', { tabindex: 0 }, file?.text ?? 'The file has been deleted.')
    const isReplaced = await ask(`Someone else has changed ${name}`, [advice, theirs], 'Replace it with mine', 'danger')
    if (isReplaced) draft.revision = file?.revision ?? null
    return isReplaced
  }

  addEventListener(
    'keydown',
    (event) => {
      if (event.key !== 's' || !(event.ctrlKey || event.metaKey)) return
      event.preventDefault()
      save()
    },
    { signal },
  )
  changed(draft.text)
  return h('div.columns.workbench', {}, card(h('code', {}, `menus/${name}`), [code.element, problems], tools), preview.element)
}

/** @param {PageContext} context */
export function menus({ signal, path: [wanted] }) {
  const [tabs, editorPane] = [h('nav.tabs', { 'aria-label': 'Menus' }), h('div')]

  async function load() {
    /** @type {string[]} */
    const names = [...new Set([...(await get('menus', signal)), ...drafts.names()])].sort()
    const name = wanted || names[0]
    const tab = (/** @type {string} */ each) =>
      h('a', { href: route`#/menus/${each}`, 'aria-current': each === name ? 'page' : undefined }, each)
    patch(
      tabs,
      names.map(tab),
      button('New menu', () => create(names), { icon: 'plus' }),
    )
    if (!name) return patch(editorPane, empty('There are no menus yet. Click "New menu" to create one with a live preview.'))
    if (!wanted && !signal.aborted) history.replaceState(null, '', route`#/menus/${name}`)
    const file = await read(name)
    if (!signal.aborted) patch(editorPane, editor(name, file, signal))
  }

  load().catch((error) => patch(editorPane, h('p.notice', {}, errorMessage(error))))
  return [tabs, editorPane]
}
