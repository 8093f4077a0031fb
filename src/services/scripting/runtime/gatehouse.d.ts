/** What a Gatehouse plugin can do. Whatever reaches the proxy is asynchronous, and happens in the order of the calls. */
declare module 'gatehouse' {
  type Awaitable<T> = T | Promise<T>
  export type Json = null | boolean | number | string | Json[] | { [key: string]: Json | undefined }
  /** For `{name}` in markup or in the rule language. A value is always plain text. */
  export type Values = Record<string, string | number | boolean>

  /** Made by {@link text}, {@link markup} or {@link tr}. */
  export interface Styled {
    readonly markup: Record<string, string>
    readonly values: Record<string, string>
  }
  /** A string is shown as it is: nothing in it is read as markup. */
  export type Text = string | Styled

  /** Markup as a tagged template, whose values stay plain: text`<green>Hello, ${name}`. */
  export function text(parts: TemplateStringsArray, ...values: unknown[]): Styled
  /** `source` is trusted, so never put a player's words into it: pass them as `values`. */
  export function markup(source: string, values?: Values): Styled
  /** A translation from `lang/`, in the language of whoever is shown it. */
  export function tr(key: string, values?: Values): Styled
  /** Adds translations, for a plugin that has no `lang/`. */
  export function translations(locale: string, markupByKey: Record<string, string>): void

  /** `server` and `world` are as they were when this object was made. */
  export interface Player {
    readonly name: string
    readonly uuid: string
    readonly address: string
    readonly bedrock: boolean
    readonly server: string | null
    readonly world: string | null
    tell(text: Text): Promise<void>
    kick(reason: Text): Promise<void>
    /** Through the world's queue and rules. */
    connect(world: string): Promise<void>
    has(permission: string): Promise<boolean>
    /** A placeholder's value, or `null` if it is not known. */
    value(placeholder: string): Promise<string | null>
    /** A condition, as the files write one. One that cannot be known is `false`. */
    test(condition: Json, values?: Values): Promise<boolean>
    /** Actions, as the files write them, as one purchase. `true` if none failed. */
    perform(actions: Json, values?: Values): Promise<boolean>
    /** A plugin message of up to 32,000 bytes. */
    send(to: 'client' | 'server', channel: string, data: Uint8Array): Promise<void>
  }

  export function players(): Promise<Player[]>
  export function player(nameOrUuid: string): Promise<Player | null>
  /** The names of the worlds and the server groups. */
  export function worlds(): Promise<string[]>
  export function broadcast(text: Text): Promise<void>

  interface Happened {
    readonly at: string
  }
  interface ByPlayer extends Happened {
    readonly player: Player
  }
  interface Cancellable {
    cancel(reason?: Text): void
  }
  interface Redirectable extends Cancellable {
    /** To a world or a group; or, for a command, to another line. */
    redirect(to: string): void
  }
  export interface Events {
    ping: Happened & Cancellable & {
      readonly address: string
      readonly host: string
      readonly protocol: number
      readonly motd: string
      readonly online: number
      readonly max: number
      show(status: { motd?: Text; online?: number; max?: number }): void
    }
    login: ByPlayer & Redirectable & { readonly host: string; readonly version: string }
    join: ByPlayer
    choose: ByPlayer & Redirectable & { readonly server: string; readonly queued: boolean }
    switch: ByPlayer & { readonly from: string | null; readonly to: string }
    leave: ByPlayer
    /** To cancel a `signed` message disconnects its sender. */
    chat: ByPlayer & Cancellable & { readonly message: string; readonly signed: boolean }
    /** `line` has no slash. */
    command: ByPlayer & Redirectable & { readonly line: string }
    queue: ByPlayer & { readonly queue: string; readonly position: number }
    denial: ByPlayer & { readonly rule: string; readonly action: string; readonly reason: string | null }
    message: ByPlayer & Cancellable & { readonly channel: string; readonly from: 'client' | 'server'; readonly data: Uint8Array }
    'server-start': Happened & { readonly server: string }
    'server-stop': Happened & { readonly server: string }
    'server-log': Happened & { readonly server: string; readonly line: string }
  }
  export type CustomEvent<Data> = Cancellable & { readonly data: Data }
  export interface Listening {
    /** Lower goes first. 1000 unless given. */
    priority?: number
    /** Hear only of what has gone ahead, without holding it up or having a say. */
    monitor?: boolean
    /** `message` needs one. */
    channel?: string
  }

  /** Like `command`, `help`, `condition`, `action` and `list`, this works until `onLoad` has finished. */
  export function on<Name extends keyof Events>(event: Name, listener: (event: Events[Name]) => unknown, options?: Listening): void
  export function on<Data = Json>(event: `${string}.${string}`, listener: (event: CustomEvent<Data>) => unknown, options?: Listening): void
  /** Asks every plugin's listeners in turn. `false` if one cancelled it, or failed. */
  export function emit(event: `${string}.${string}`, data?: Json): Promise<boolean>

  export interface Argument {
    name: string
    /** `word` unless given. `text` takes the rest of the line, and `player` gives a {@link Player} who is online. */
    type?: 'word' | 'text' | 'integer' | 'number' | 'boolean' | 'player' | 'world'
    optional?: boolean
    min?: number
    max?: number
    /** The only words that it takes. */
    choices?: string[]
    suggest?: (player: Player | null) => Awaitable<string[]>
  }
  export interface Invocation {
    /** `null` for the console. */
    player: Player | null
    args: Record<string, any>
  }
  export interface Branch {
    description?: Text
    /** For this and all beneath it. */
    permission?: string
    playersOnly?: boolean
    arguments?: Argument[]
    /** What it returns is the reply. Throw a {@link Refusal} to fail with a reason. */
    run?: (invocation: Invocation) => Awaitable<Text | Text[] | void>
    subcommands?: Record<string, Branch>
  }
  export interface Command extends Branch {
    name: string
    aliases?: string[]
    /** Whether it comes before a backend's command of the same name. */
    takesOver?: boolean
  }
  export function command(tree: Command): void
  /** One more line of `/gatehouse help`. */
  export function help(usage: string, description: Text, permission?: string): void
  /** Ends a command or an action with a reason for the player, and is no fault. */
  export class Refusal extends Error {
    constructor(reason: Text)
    readonly reason: Text
  }

  // The metadata's `provides` must name each of these.
  export function condition(name: string, holds: (player: Player, args: string[]) => Awaitable<boolean>): void
  /** It has failed, and any payment for it is given back, if it returns `false` or throws. */
  export function action(name: string, act: (player: Player, args: string[]) => Awaitable<boolean | void>): void
  /** `args` are those that the menu was opened with. */
  export function list(name: string, entries: (player: Player, args: string[]) => Awaitable<Values[]>): void
  /** For one player until they leave, or else for all who have none of their own. `null` takes it away. */
  export function setPlaceholder(name: string, value: string | number | boolean | null, player?: Player): Promise<void>

  /** This plugin's own data. A key has up to 256 bytes, and a value up to 64 KiB of JSON. */
  export const store: {
    get<T = Json>(key: string): Promise<T | undefined>
    /** `undefined` removes it. */
    set(key: string, value: unknown): Promise<void>
    /** In the order of their keys. */
    entries<T = Json>(prefix: string): Promise<[string, T][]>
    /** Replaces the values of some keys all at once. `change` runs again if someone else changed any meanwhile. */
    update<T extends unknown[]>(keys: string[], change: (values: T) => T): Promise<T>
  }

  /** What `plugins.<id>.settings` holds in proxy.yml. */
  export const settings: Record<string, any>
  export function sleep(milliseconds: number): Promise<void>

  /** Needs `console: true`. Runs one of the proxy's commands as its console. */
  export function run(line: string): Promise<{ succeeded: boolean; lines: string[] }>
  /** Needs the host among `hosts`. It follows no redirect. */
  export function fetch(
    url: string,
    options?: { method?: string; headers?: Record<string, string>; body?: string },
  ): Promise<{ status: number; body: string }>
  /** Need a folder among `files` that holds the path, which starts from proxy.yml's folder. */
  export const files: {
    read(path: string): Promise<string>
    write(path: string, text: string): Promise<void>
    list(path: string): Promise<string[]>
  }
}

declare function setTimeout(callback: () => unknown, milliseconds?: number): number
declare function setInterval(callback: () => unknown, milliseconds?: number): number
declare function clearTimeout(timer: number): void
declare function clearInterval(timer: number): void
declare const console: Record<'log' | 'info' | 'warn' | 'error' | 'debug', (...values: unknown[]) => void>
