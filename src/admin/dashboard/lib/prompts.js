// Asking before something is done, and saying how it went.

import { reasonOf, send } from './api.js'
import { h } from './dom.js'
import { icon } from './icons.js'
import { announce } from './live.js'
import { actions, button, form } from './widgets.js'

/** @param {string} words @param {'good' | 'bad'} [tone] */
export function toast(words, tone = 'good') {
  const note = h('div.toast', { class: tone, onclick: () => note.remove() }, icon(tone === 'good' ? 'check' : 'close'), words)
  document.getElementById('toasts')?.append(note)
  setTimeout(() => note.remove(), tone === 'good' ? 4000 : 10000)
}

/**
 * Makes a change, shows what the proxy said of it, and returns whether it was made.
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @param {string} [done] For a change that has no words of its own.
 */
export async function act(method, path, body, done) {
  try {
    /** @type {Done} */
    const reply = await send(method, path, body)
    toast(done ?? reply.lines.join('\n'))
    return true
  } catch (error) {
    toast(reasonOf(error), 'bad')
    return false
  } finally {
    announce('change')
  }
}

/**
 * Resolves to whether the admin went ahead.
 * @param {string} title
 * @param {Child} content
 * @param {string} verb
 * @param {'primary' | 'danger'} [look]
 * @returns {Promise<boolean>}
 */
export function ask(title, content, verb, look = 'primary') {
  const dialog = /** @type {HTMLDialogElement} */ (h('dialog', { 'aria-label': title }))
  const buttons = actions(
    button('Cancel', () => dialog.close()),
    button(verb, null, { look }),
  )
  dialog.append(form('stack', () => dialog.close('yes'), h('h2', {}, title), content, buttons))
  document.body.append(dialog)
  dialog.showModal()
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove()
      resolve(dialog.returnValue === 'yes')
    }
  })
}
