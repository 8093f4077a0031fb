import { errorMessage, get, route, send } from '../lib/api.js'
import { h, patch } from '../lib/dom.js'
import { button, card, form, textBox } from '../lib/widgets.js'

const MAX_HISTORY = 100
const SUGGESTIONS = 12

/** The transcript is kept when the admin opens another page. @type {{ line: string, lines: string[], state: string }[]} */
const transcript = []

/** @param {PageContext} context */
export function commands({ signal }) {
  const [output, hints] = [h('div.transcript', { role: 'log', tabindex: 0, 'aria-label': 'Replies' }), h('div.hints')]
  const input = textBox('Command', { placeholder: 'A command, such as glist', required: true, oninput: suggest, onkeydown })
  /** @type {string[]} */
  let matches = []
  let historyIndex = transcript.length

  function draw() {
    const entry = (/** @type {typeof transcript[0]} */ { line, lines, state }) =>
      h('div', { class: state }, h('b', {}, line), lines.join('\n'))
    patch(
      output,
      h('div.muted', {}, 'Commands run with your own permissions. Tab completes a word, and ↑ repeats the last command.'),
      transcript.map(entry),
    )
    output.scrollTop = output.scrollHeight
  }

  async function suggest() {
    const line = input.value
    const found = await get(route`completions?line=${line}`, signal).catch(() => [])
    if (line !== input.value) return
    matches = found
    patch(
      hints,
      matches.slice(0, SUGGESTIONS).map((word) => h('button.badge', { type: 'button', tabindex: -1, onclick: () => complete(word) }, word)),
    )
  }

  /** @param {string} word */
  function complete(word) {
    input.value = `${input.value.slice(0, input.value.lastIndexOf(' ') + 1)}${word} `
    input.focus()
    suggest()
  }

  /** Tab still moves the focus when no word has been started. @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (event.key === 'Tab' && !event.shiftKey && /\S$/.test(input.value) && matches.length) complete(matches[0])
    else if (event.key === 'ArrowUp' || event.key === 'ArrowDown') {
      historyIndex = Math.max(0, Math.min(transcript.length, historyIndex + (event.key === 'ArrowUp' ? -1 : 1)))
      input.value = transcript[historyIndex]?.line ?? ''
    } else return
    event.preventDefault()
  }

  async function run() {
    const entry = { line: input.value, lines: ['…'], state: 'muted' }
    transcript.push(entry)
    transcript.splice(0, transcript.length - MAX_HISTORY)
    input.value = ''
    historyIndex = transcript.length
    draw()
    suggest()
    /** @type {Promise<CommandReply & { succeeded: boolean }>} */
    const response = send('POST', 'commands', { line: entry.line })
    const { succeeded, lines } = await response.catch((error) => ({ succeeded: false, lines: [errorMessage(error)] }))
    Object.assign(entry, { lines, state: succeeded ? '' : 'failed' })
    draw()
  }

  draw()
  suggest()
  return card('Proxy console', [output, hints, form('bar', run, input, button('Run', null, { look: 'primary' }))])
}
