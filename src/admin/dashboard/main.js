// The entry point signs the admin in, and then shows the shell until the session ends.

import { ApiError, authEvents, errorMessage, get, token } from './lib/api.js'
import { live, sleep } from './lib/live.js'
import { showShell } from './shell.js'
import { showNotice, signIn, takeLink } from './sign-in.js'

const RETRY_DELAY = 2000
const root = /** @type {HTMLElement} */ (document.getElementById('app'))

/** Resolves to the reason that the session ended. @param {AbortSignal} signal @returns {Promise<string>} */
async function runSession(signal) {
  const refused = new Promise((resolve) => authEvents.addEventListener('refused', (event) => resolve(Object(event).detail), { signal }))
  for (;;) {
    try {
      live.session = await get('session')
      showShell(root, signal)
      break
    } catch (error) {
      if (error instanceof ApiError && error.status === 401) break
      showNotice(root, errorMessage(error))
      await sleep(RETRY_DELAY)
    }
  }
  /** @type {Record<string, string>} */
  const reasons = { 'signed-out': 'You have signed out.', 'http.barred': 'You do not have permission to use the dashboard.' }
  return reasons[await refused] ?? 'Your session has ended.'
}

// A link that is pasted into an open tab changes only its fragment.
addEventListener('hashchange', () => location.hash.includes('link=') && location.reload())

for (let notice = '', link = takeLink(); ; link = null) {
  if (link || !token.get()) await signIn(root, link, notice)
  const controller = new AbortController()
  const used = token.get()
  notice = await runSession(controller.signal)
  controller.abort()
  document.querySelectorAll('dialog').forEach((dialog) => dialog.close())
  // Another tab may have signed in meanwhile.
  if (token.get() === used) token.clear()
}
