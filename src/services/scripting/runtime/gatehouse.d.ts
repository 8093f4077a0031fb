/** The Gatehouse plugin API. Calls that reach the proxy are asynchronous, and run in the order in which they were made. */
declare module 'gatehouse' {
  type Awaitable<T> = T | Promise<T>
  export type Json = null | boolean | number | string | Json[] | { [key: string]: Json | undefined }
  /** These values fill `{name}` in markup or in the rule language. A value is always plain text. */
  export type Values = Record<string, string | number | boolean>

  /** Create styled text with {@link text}, {@link markup} or {@link tr}. */
  export interface Styled {
    readonly markup: Record<string, string>
    readonly values: Record<string, string>
  }
  /** A string is shown as it is: nothing in it is read as markup. */
  export type Text = string | Styled

  /** Builds markup from a tagged template, whose values stay plain text: text`<green>Hello, ${name}`. */
  export function text(parts: TemplateStringsArray, ...values: unknown[]): Styled
  /** `source` is trusted, so never put player input into it. Pass player input as `values`. */
  export function markup(source: string, values?: Values): Styled
  /** Returns a translation from `lang/`, which each player sees in their own language. */
  export function tr(key: string, values?: Values): Styled
  /** Adds translations, for a plugin that has no `lang/`. */
  export function translations(locale: string, markupByKey: Record<string, string>): void

  /** `server` and `world` do not change after this object is created. */
  export interface Player {
    readonly name: string
    readonly uuid: string
    readonly address: string
    readonly bedrock: boolean
    readonly server: string | null
    readonly world: string | null
    tell(text: Text): Promise<void>
    kick(reason: Text): Promise<void>
    /** Connects the player to a world. The world's queue and rules apply. */
    connect(world: string): Promise<void>
    has(permission: string): Promise<boolean>
    /** Returns a placeholder's value, or `null` if it is not known. */
    value(placeholder: string): Promise<string | null>
    /** Tests a condition, written as in the config. A condition that cannot be evaluated is `false`. */
    test(condition: Json, values?: Values): Promise<boolean>
    /** Runs actions, written as in the config, as a single purchase. Returns `true` if no action failed. */
    perform(actions: Json, values?: Values): Promise<boolean>
    /** Sends a plugin message of up to 32,000 bytes. */
    send(to: 'client' | 'server', channel: string, data: Uint8Array): Promise<void>
  }

  export function players(): Promise<Player[]>
  export function player(nameOrUuid: string): Promise<Player | null>
  /** Returns the names of the worlds and the server groups. */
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
    /** Redirects the player to a world or a group. For a command, `to` is another command line. */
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
    /** Cancelling a `signed` message disconnects its sender. */
    chat: ByPlayer & Cancellable & { readonly message: string; readonly signed: boolean }
    /** `line` has no leading slash. */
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
    /** Listeners with a lower priority run first. The default is 1000. */
    priority?: number
    /** A monitor receives only events that were not cancelled, and cannot delay or change them. */
    monitor?: boolean
    /** A listener for `message` must name a channel. */
    channel?: string
  }

  /** Like `command`, `help`, `condition`, `action` and `list`, this can be called only until `onLoad` has finished. */
  export function on<Name extends keyof Events>(event: Name, listener: (event: Events[Name]) => unknown, options?: Listening): void
  export function on<Data = Json>(event: `${string}.${string}`, listener: (event: CustomEvent<Data>) => unknown, options?: Listening): void
  /** Calls every plugin's listeners in order. Returns `false` if a listener cancelled the event or failed. */
  export function emit(event: `${string}.${string}`, data?: Json): Promise<boolean>

  export interface Argument {
    name: string
    /** The default is `word`. `text` takes the rest of the line, and `player` gives a {@link Player} who is online. */
    type?: 'word' | 'text' | 'integer' | 'number' | 'boolean' | 'player' | 'world'
    optional?: boolean
    min?: number
    max?: number
    /** The argument accepts only these words. */
    choices?: string[]
    suggest?: (player: Player | null) => Awaitable<string[]>
  }
  export interface Invocation {
    /** This is `null` for the console. */
    player: Player | null
    args: Record<string, any>
  }
  export interface Branch {
    description?: Text
    /** The permission is required for this branch and all its subcommands. */
    permission?: string
    playersOnly?: boolean
    arguments?: Argument[]
    /** The return value is the reply. Throw a {@link Refusal} to fail with a reason. */
    run?: (invocation: Invocation) => Awaitable<Text | Text[] | void>
    subcommands?: Record<string, Branch>
  }
  export interface Command extends Branch {
    name: string
    aliases?: string[]
    /** If `true`, this command overrides a backend's command of the same name. */
    takesOver?: boolean
  }
  export function command(tree: Command): void
  /** Adds a line to `/gatehouse help`. */
  export function help(usage: string, description: Text, permission?: string): void
  /** Throw this to end a command or an action with a reason for the player. It does not count as a plugin error. */
  export class Refusal extends Error {
    constructor(reason: Text)
    readonly reason: Text
  }

  // `provides` in the plugin's metadata must name each condition, action and list.
  export function condition(name: string, holds: (player: Player, args: string[]) => Awaitable<boolean>): void
  /** If `act` returns `false` or throws, the action fails and any payment for it is refunded. */
  export function action(name: string, act: (player: Player, args: string[]) => Awaitable<boolean | void>): void
  /** `args` are the arguments that the menu was opened with. */
  export function list(name: string, entries: (player: Player, args: string[]) => Awaitable<Values[]>): void
  /**
   * Sets a value for one player until they leave. Without `player`, sets the default for all players.
   * `null` removes the value.
   */
  export function setPlaceholder(name: string, value: string | number | boolean | null, player?: Player): Promise<void>

  /** Stores this plugin's own data. A key can have up to 256 bytes, and a value up to 64 KiB of JSON. */
  export const store: {
    get<T = Json>(key: string): Promise<T | undefined>
    /** Setting `undefined` removes the key. */
    set(key: string, value: unknown): Promise<void>
    /** Returns the entries sorted by key. */
    entries<T = Json>(prefix: string): Promise<[string, T][]>
    /** Replaces the values of several keys atomically. `change` runs again if someone else changed any of them meanwhile. */
    update<T extends unknown[]>(keys: string[], change: (values: T) => T): Promise<T>
  }

  /** Holds the contents of `plugins.<id>.settings` in proxy.yml. */
  export const settings: Record<string, any>
  export function sleep(milliseconds: number): Promise<void>

  /** Runs a proxy command as the console. The plugin needs `console: true`. */
  export function run(line: string): Promise<{ succeeded: boolean; lines: string[] }>
  /** The host must be listed in `hosts`. Redirects are not followed. */
  export function fetch(
    url: string,
    options?: { method?: string; headers?: Record<string, string>; body?: string },
  ): Promise<{ status: number; body: string }>
  /** The path must be inside a folder listed in `files`. It is relative to the folder of proxy.yml. */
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
