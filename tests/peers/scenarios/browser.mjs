// Starts the system's Chromium. Any page error, or any request to another site, fails the scenario.
import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

import { chromium } from 'playwright-core'

export async function startBrowser(origin, options) {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find(existsSync)
  assert(executablePath, 'chromium is not installed; use tests/run')
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic', '--no-proxy-server'] })
  const page = await (
    await browser.newContext({ viewport: { width: 1360, height: 900 }, colorScheme: 'dark', locale: 'en-GB', ...options })
  ).newPage()
  page.setDefaultTimeout(Number(process.env.PATIENCE ?? 60) * 1000)
  page.on('pageerror', (error) => assert.fail(error))
  // A refused request is also logged as an error, and some requests are meant to be refused.
  page.on('console', (line) => assert(line.type() !== 'error' || line.text().includes('Failed to load resource'), line.text()))
  page.on('request', (request) => assert.equal(new URL(request.url()).origin, origin))
  return page
}
