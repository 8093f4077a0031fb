import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'

import { startBrowser } from './browser.mjs'
import { HOST, passed, startBareServer, startBot, startProxy, until } from './support.mjs'

const VERSION = '1.20.1'
const MARKUP = '<img src=x onerror=alert(1)><red>&chi'
const MARKED_NAME = '<b>Eve</b>'

const [lobby, survival] = await Promise.all([startBareServer(VERSION, 1), startBareServer(VERSION, 2)])
const closed = createServer().listen(0, HOST)
await once(closed, 'listening')
const attic = { address: `${HOST}:${closed.address().port}`, folder: 'attic' }
closed.close()
const proxy = await startProxy(
  {
    http: { bind: `${HOST}:0` },
    servers: { lobby: { address: lobby.address }, survival: { address: survival.address }, attic },
    commands: { default: { '/fly': { permission: 'kit.fly' } } },
    backups: { 'pause-saving': false },
  },
  { 'attic/world/level.dat': 'as it was' },
)
const origin = proxy.log().match(/the API are at (\S+)/)[1]
const file = (path) => join(proxy.folder, path)
const isOn = (server, name) => Object.values(server.server.clients).some((client) => client.username === name)

const [alex, steve] = ['Alex', 'Steve'].map((name) => startBot(proxy, name, VERSION))
const [page] = await Promise.all([startBrowser(origin), once(alex, 'login'), once(steve, 'login')])
const sees = (text) => page.getByText(text).first().waitFor()
const press = (name) => page.getByRole('button', { name, exact: true }).click()
const confirm = (name) => page.getByRole('dialog').getByRole('button', { name, exact: true }).click()
const goTo = (name) => page.getByRole('navigation').getByRole('link', { name, exact: true }).click()

// An admin signs in with a link.
await page.goto(origin)
await sees('Sign in to Gatehouse')
await proxy.ctl('perm user Alex permission set gatehouse.* true')
alex.chat('/gatehouse web')
await until('Alex is given a link', () => alex.heard.some((line) => line.includes(origin)))
await page.goto(alex.heard.join(' ').match(/http\S+/)[0])
const confirmation = await page.getByText(/web confirm \w+/).textContent()
assert(!page.url().includes('link='))
await page.reload()
await sees(confirmation)
alex.chat(confirmation)
await sees('Players online')

// Chat and denials appear live, and markup in them is shown as plain text.
steve.chat(MARKUP)
steve.chat('/fly')
await sees(MARKUP)
await page
  .getByRole('listitem')
  .filter({ hasText: 'Steve' })
  .filter({ hasText: 'tried/fly' })
  .locator('.badge', { hasText: '/fly' })
  .waitFor()

// A bot that is sent to a paused queue waits until the queue is resumed.
await goTo('Servers')
await press('Pause survival')
await page.getByRole('button', { name: 'Resume survival' }).waitFor()
await goTo('Players')
await press('Send Steve')
await page.getByRole('dialog').getByLabel('To').selectOption('survival')
await confirm('Send')
await goTo('Servers')
await page.locator('.line', { hasText: 'Steve' }).waitFor()
assert(!isOn(survival, 'Steve'))
await press('Resume survival')
await until('Steve is on survival', () => isOn(survival, 'Steve'))
await page.getByRole('switch', { name: 'attic is a museum' }).press('Space')
await page.getByRole('switch', { name: 'attic is a museum', checked: true }).waitFor()
assert.match(await proxy.ctl('museum list'), /attic/)

// The proxy would refuse this name at login, so the test injects it into the API response.
await page.route('**/api/v1/players', (route) => route.fulfill({ json: [{ name: MARKED_NAME, uuid: '1', server: 'lobby' }] }))
await goTo('Players')
await sees(MARKED_NAME)
await page.unrouteAll()

// The permissions page explains why a player has a permission.
await goTo('Permissions')
await press('Add entry')
await page.getByRole('dialog').getByLabel('Node', { exact: true }).fill('kit.*')
await confirm('Add')
await page.getByRole('cell', { name: 'allow kit.*' }).waitFor()
await page.getByLabel('Player’s name').fill('Steve')
await page.keyboard.press('Enter')
await page.getByRole('heading', { name: 'Steve' }).waitFor()
await page.getByLabel('Node').fill('kit.fly')
await press('Explain')
await sees('The group default decides it with allowkit.*')

// A backup is made and restored.
await goTo('Backups')
await press('Back up attic')
await confirm('Back up')
await page.getByRole('button', { name: 'Restore backup 1 of attic' }).waitFor()
writeFileSync(file('attic/world/level.dat'), 'griefed')
await press('Restore backup 1 of attic')
await confirm('Restore')
await sees('before a restore')
assert.equal(readFileSync(file('attic/world/level.dat'), 'utf8'), 'as it was')

// A menu is written, corrected, saved and opened by a player.
await goTo('Menus')
await press('New menu')
await page.getByRole('dialog').getByLabel('Name').fill('gifts')
await confirm('Create')
const [yaml, preview] = [page.getByLabel('The YAML of gifts'), page.getByRole('region', { name: 'Preview' })]
const rewrite = async (from, to) => yaml.fill((await yaml.inputValue()).replace(from, to))
await preview.getByRole('img', { name: 'Hello, Steve' }).waitFor()
await rewrite('emerald', 'daimond')
await page.getByRole('button', { name: /line 9.*daimond/ }).waitFor()
await rewrite('daimond', 'diamond')
await rewrite('Hello', 'A gift')
await preview.getByRole('img', { name: 'A gift, Steve' }).waitFor()
await page.reload()
await yaml.press('Control+s')
await sees('Saved gifts')
alex.chat('/gifts')
await until('Alex has the menu', () => alex.currentWindow?.slots[13]?.name === 'diamond')
assert.match(JSON.stringify(alex.currentWindow.slots[13].customName), /A gift, Alex/)

const theirs = `# Someone else's change\n${readFileSync(file('menus/gifts.yml'), 'utf8')}`
writeFileSync(file('menus/gifts.yml'), theirs)
await rewrite('A gift', 'Mine')
await press('Save')
await sees("# Someone else's change")
await confirm('Cancel')
assert.equal(readFileSync(file('menus/gifts.yml'), 'utf8'), theirs)
assert.match(await yaml.inputValue(), /Mine/)

await yaml.fill(readFileSync(new URL('../../../examples/menus/report.yml', import.meta.url), 'utf8'))
await preview.locator('.java-dialog', { hasText: 'Report a player' }).waitFor()
await page.getByRole('radio', { name: 'Bedrock' }).check()
await preview.locator('.bedrock-form', { hasText: 'Submit' }).waitFor()

// The session continues after its admin leaves the game, and the audit log names that admin.
alex.quit()
await goTo('Console')
await page.getByLabel('Command').fill('find Steve')
await page.keyboard.press('Enter')
await sees('Steve is on survival')
await goTo('Players')
steve.removeAllListeners('kicked')
const kicked = once(steve, 'kicked')
await press('Kick Steve')
await page.getByRole('dialog').getByLabel('Reason').fill('Time for bed')
await confirm('Kick')
assert.match(JSON.stringify(await kicked), /Time for bed/)
await goTo('Audit log')
await page.getByRole('row', { name: 'Alex (web) kick Steve Time for bed' }).waitFor()

// No page is wider than a phone.
await page.setViewportSize({ width: 360, height: 740 })
for (const name of await page.locator('aside nav a').allTextContents()) {
  await goTo(name)
  await page.getByRole('heading', { name, level: 1 }).waitFor()
  await page.locator('.page .card').first().waitFor()
  assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 360, name)
}

// A page on another site cannot use the API, even with the token.
const token = await page.evaluate('localStorage["gatehouse.token"]')
const otherSite = createServer((_, response) => response.end('<!doctype html>')).listen(0, HOST)
await once(otherSite, 'listening')
const otherPage = await page.context().newPage()
await otherPage.goto(`http://${HOST}:${otherSite.address().port}`)
const fetchStatus = ([url, token]) =>
  fetch(url, { headers: { authorization: `Bearer ${token}` } }).then(
    ({ status }) => status,
    () => 'refused',
  )
const fetchArgs = [`${origin}/api/v1/session`, token]
assert.deepEqual([await otherPage.evaluate(fetchStatus, fetchArgs), await page.evaluate(fetchStatus, fetchArgs)], ['refused', 200])

await page.bringToFront()
await proxy.ctl('perm user Alex permission unset gatehouse.*')
await goTo('Overview')
await sees('You do not have permission to use the dashboard.')

await page.context().browser().close()
passed()
