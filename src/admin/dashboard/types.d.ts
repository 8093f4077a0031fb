// These types cover the parts of API responses that the dashboard reads. /api/openapi.json has the full schema.

type Session = { name: string; nodes: string[]; version: string; started: string }
type Invitation = { code: string; token: string; admin: string }
type CommandReply = { lines: string[] }

type Player = { name: string; uuid: string; address: string | null; bedrock: boolean; server: string | null; world: string | null }
type ServerState = 'online' | 'idle' | 'starting' | 'stopping' | 'stopped' | 'busy' | 'down'
type Server = { name: string; state: ServerState; players: number; is_owned: boolean; has_console: boolean }
type World = { name: string; server: string; dimension: string | null; players: number; is_museum: boolean }
type Queue = { name: string; inside: number; capacity: number | null; waiting: number; is_paused: boolean }
type QueuedPlayer = { position: number; uuid: string; name: string | null }
type Overview = { online: number; servers: Server[]; worlds: World[]; queues: Queue[]; destinations: string[] }
type Sample = { at: number; online: number; waiting: number; servers: Record<string, number>; queues: Record<string, number> }

type ProxyEvent = { id: string; at: string; player: Player | null } & (
  | { type: 'join' | 'leave' }
  | { type: 'switch'; from: string | null; to: string }
  | { type: 'queue'; queue: string; position: number }
  | { type: 'chat'; message: string }
  | { type: 'denial'; rule: string; action: string; reason: string | null }
  | { type: 'server-start' | 'server-stop'; server: string }
)

type Grant =
  { type: 'node'; node: string; value: boolean } | { type: 'parent'; group: string } | { type: 'meta'; key: string; value: string }
type Entry = {
  grant: Grant
  server: string | null
  world: string | null
  contexts: string[]
  priority: number | null
  expires: string | null
}
type Holder = { entries: Entry[]; groups: string[] }
type Explanation = { node: string; allowed: boolean; entry: Entry | null; group: string | null; server: string | null; worlds: string[] }
type AuditEntry = { at: string; actor: string; change: string }

type Backup = {
  id: number
  slot: string
  at: string
  cause: string
  by: string
  comment: string
  size: number
  stored: number
  is_damaged: boolean
}
type BackupList = { server: string; backups: Backup[]; faults: string[]; next: string | null }
type Job = {
  subject: string
  title: string
  by: string
  began: string
  state: 'running' | 'done' | 'failed'
  share: number
  detail: string[]
}

type MenuFile = { name: string; text: string; revision: string }
type Diagnostic = { file: string | null; line: number | null; message: string; is_error: boolean }
type Styled = { text: string; color: string | null; decorations: string[] }[]
type Item = { material: string; count: number; name: Styled | null; lore: Styled[]; glows: boolean }
type MenuButton = { label: Styled; tooltip: Styled | null; image: string | null }
type Part =
  | { type: 'text'; text: Styled }
  | { type: 'item'; item: Item; description: Styled | null }
  | { type: 'field'; label: Styled; value: string; hint: string; lines: number | null }
  | { type: 'toggle'; label: Styled; is_on: boolean }
  | { type: 'choice'; label: Styled; options: Styled[]; chosen: number }
  | { type: 'slider'; label: Styled; value: number; share: number }
type MenuScreen = { title: Styled } & (
  | { type: 'chest'; columns: number; slots: (Item | null)[] }
  | { type: 'dialog'; body: Part[]; columns: number; buttons: MenuButton[]; exit: MenuButton | null }
  | { type: 'form'; body: Part[]; buttons: MenuButton[] }
)
type Preview = { findings: Diagnostic[]; screen: MenuScreen | null; pages: number; unasked_scripts: number }

// The types below are internal to the dashboard.

type Child = Node | string | number | false | null | undefined | Child[]
/** `signal` is aborted when the admin leaves the page. `path` is what follows the page's name in the URL. */
type PageContext = { signal: AbortSignal; path: string[] }
