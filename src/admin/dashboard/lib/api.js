// The API token is kept in this origin's localStorage, because a cookie would also be sent to every other
// port of the host, such as the port of a web map.

const TOKEN = 'gatehouse.token'

export class ApiError extends Error {
  /** @param {number} status It is 0 if there was no response. @param {string} code @param {string} message */
  constructor(status, code, message) {
    super(message)
    this.status = status
    this.code = code
  }
}

/** Dispatches `refused` when the token is no longer valid. */
export const authEvents = new EventTarget()

export const token = {
  get: () => localStorage.getItem(TOKEN),
  /** @param {string} value */
  set: (value) => localStorage.setItem(TOKEN, value),
  clear: () => localStorage.removeItem(TOKEN),
}

/**
 * Builds a path in which each value is escaped as one segment: route`players/${name}/kick`.
 * @param {TemplateStringsArray} parts
 * @param {(string | number)[]} values
 */
export const route = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent))

/**
 * @param {string} method
 * @param {string} path
 * @param {{ body?: unknown, signal?: AbortSignal, bearer?: string, headers?: Record<string, string> }} [options]
 */
export async function request(method, path, { body, signal, bearer, headers } = {}) {
  const all = { authorization: `Bearer ${bearer ?? token.get()}`, 'content-type': 'application/json', ...headers }
  const response = await fetch(`api/v1/${path}`, { method, signal, headers: all, body: JSON.stringify(body) }).catch((error) => {
    throw signal?.aborted ? error : new ApiError(0, 'unreachable', 'The proxy is not answering.')
  })
  if (response.ok) return response
  const { code, message } = await response.json().catch(() => ({ code: 'unreadable', message: `The proxy answered with HTTP status ${response.status}.` }))
  if (response.status === 401 && bearer === undefined) authEvents.dispatchEvent(new CustomEvent('refused', { detail: code }))
  throw new ApiError(response.status, code, message)
}

/** @template T @param {string} path @param {AbortSignal} [signal] @returns {Promise<T>} */
export const get = async (path, signal) => (await request('GET', path, { signal })).json()

/** @template T @param {string} method @param {string} path @param {unknown} [body] @returns {Promise<T>} */
export async function send(method, path, body) {
  const text = await (await request(method, path, { body })).text()
  return JSON.parse(text || 'null')
}

/** @param {unknown} error */
export const errorMessage = (error) => (error instanceof Error ? error.message : String(error))
