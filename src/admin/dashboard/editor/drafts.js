// Unsaved text is kept in localStorage, so it survives navigation, a page reload and the end of a session.

const PREFIX = 'gatehouse.draft.'

/** @typedef {{ text: string, revision: string | null }} Draft `revision` is the file revision that the draft started from. */

export const drafts = {
  names: () =>
    Object.keys(localStorage)
      .filter((key) => key.startsWith(PREFIX))
      .map((key) => key.slice(PREFIX.length)),
  /** @param {string} name @returns {Draft | null} */
  get: (name) => JSON.parse(localStorage.getItem(PREFIX + name) ?? 'null'),
  /** @param {string} name @param {Draft} draft */
  set: (name, draft) => localStorage.setItem(PREFIX + name, JSON.stringify(draft)),
  /** @param {string} name */
  delete: (name) => localStorage.removeItem(PREFIX + name),
}
