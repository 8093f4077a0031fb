// Shows confirmation dialogs and the results of actions.

import { errorMessage, send } from './api.js'
import { h } from './dom.js'
import { icon } from './icons.js'
import { announce } from './live.js'
import { actions, button, form } from './widgets.js'

/** @param {string} message @param {'good' | 'bad'} [tone] */
export function toast(message, tone = 'good') {
  const note = h('div.toast', { class: tone, onclick: () => note.remove() }, icon(tone === 'good' ? 'check' : 'close'), message)
  document.getElementById('toasts')?.append(note)
  setTimeout(() => note.remove(), tone === 'good' ? 4000 : 10000)
}

/**
 * Sends a change, shows the proxy's reply, and returns whether the change succeeded.
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @param {string} [done] This message is shown when the reply has no text of its own.
 */
export async function act(method, path, body, done) {
  try {
    /** @type {CommandReply} */
    const reply = await send(method, path, body)
    toast(done ?? reply.lines.join('\n'))
    return true
  } catch (error) {
    toast(errorMessage(error), 'bad')
    return false
  } finally {
    announce('change')
  }
}

/**
 * Resolves to whether the admin confirmed.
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
