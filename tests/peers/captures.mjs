// Prints a line of JSON for each packet that minecraft-packets captured from a vanilla server. The line has the packet's
// file and, if the proxy reads that kind of packet, the expected values from the capture's own JSON.
import { readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'

import minecraftData from 'minecraft-data'
import chunks from 'prismarine-chunk'
import nbt from 'prismarine-nbt'
import vec3 from 'vec3'

const ROOT = join(import.meta.dirname, 'node_modules/minecraft-packets/minecraft-packets/data/pc')
const MODES = ['Survival', 'Creative', 'Adventure', 'Spectator']
const DIMENSIONS = { '-1': 'minecraft:the_nether', 0: 'minecraft:overworld', 1: 'minecraft:the_end' }
/** The stride is prime, so that the samples of a chunk cover every row, column and position in a packed long. */
const STRIDE = 211

const long = (value) => (Array.isArray(value) ? value[0] * 2 ** 32 + (value[1] >>> 0) : value)
const point = ({ x, y, z }) => [x, y, z]
const bytes = (buffer) => Buffer.from(buffer.data)

function sample(column, { x, z }, floor, height) {
  return Array.from({ length: Math.floor((height * 256) / STRIDE) }, (_, count) => {
    const index = count * STRIDE
    const at = vec3(index & 15, floor + (index >> 8), (index >> 4) & 15)
    return [[x * 16 + at.x, at.y, z * 16 + at.z], column.getBlockStateId(at)]
  })
}

function expectations(release) {
  const data = minecraftData(release)
  const since = (other) => data.version['>='](other)
  const Chunk = chunks(release)
  const [floor, height] = since('1.18') ? [-64, 384] : [0, 256]
  const place = (packet) => point(packet).map((each) => (since('1.9') ? each : each / 32))
  const step = ({ dX, dY, dZ }) => [dX, dY, dZ].map((each) => each / (since('1.9') ? 4096 : 32))
  const entity = (packet, kind) => ({ at: place(packet), kind: since('1.14') ? data.entities[kind].name : undefined })
  const item = ({ present, blockId, itemId = blockId, itemCount }) =>
    present === false || itemId === -1 ? { count: 0 } : { count: itemCount, ...(since('1.13') ? { kind: data.items[itemId].name } : { id: itemId }) }
  const world = (packet) => ({ dimension: packet.worldName ?? DIMENSIONS[packet.dimension], mode: MODES[packet.gameMode ?? packet.gamemode] })
  const effect = ({ effectId }) => data.effectsArray.find(({ id }) => id === effectId).name.replace(/\B[A-Z]/g, '_$&').toLowerCase()
  const loaded = (buffer, mask) => {
    const column = new Chunk({ minY: floor, worldHeight: height })
    column.load(buffer, mask, true, true)
    return column
  }
  const speaker = (packet) => {
    const { translate, with: [sender] = [] } = JSON.parse(packet.message ?? packet.content)
    return { speaker: translate === 'chat.type.text' && !since('1.19') ? sender.text : null }
  }
  return {
    login: (packet) => ({ entity: packet.entityId, ...world(packet) }),
    respawn: (packet) => ({ ...world(packet), alive: packet.copyMetadata ?? null }),
    keep_alive: (packet) => ({ id: long(packet.keepAliveId) }),
    custom_payload: ({ channel }) => ({ isBrand: /brand$/i.test(channel) }),
    transaction: ({ windowId, action }) => ({ refusal: [windowId, action >> 8, action & 255, 0] }),
    position: (packet) => ({ at: point(packet), facing: [packet.yaw, packet.pitch] }),
    update_health: ({ health, food }) => ({ health, food }),
    experience: ({ level, experienceBar }) => ({ experience: [level, experienceBar] }),
    update_time: ({ time }) => ({ time: Math.abs(long(time)) % 24_000 }),
    game_state_change: ({ reason, gameMode }) => ({ mode: reason === 3 ? MODES[gameMode] : 'Survival' }),
    entity_status: ({ entityStatus }) => ({ isOp: entityStatus > 24 && entityStatus < 29, hurts: Number(entityStatus === 2 && !since('1.19.4')) }),
    damage_event: () => ({ hurts: 1 }),
    combat_event: ({ event }) => ({ isDead: event === 2 }),
    death_combat_event: () => ({ isDead: true }),
    entity_effect: (packet) => ({ effects: { [effect(packet)]: packet.amplifier + 1 } }),
    remove_entity_effect: (packet) => ({ removed: effect(packet) }),
    held_item_slot: ({ slot }) => ({ slot }),
    set_slot: (packet) => ({ item: item(packet.item) }),
    window_items: ({ items }) => ({ items: items.map(item) }),
    open_window: ({ windowId, windowTitle }) => ({ id: windowId, title: JSON.parse(windowTitle).translate }),
    spawn_entity: (packet) => entity(packet, packet.type),
    spawn_entity_living: (packet) => entity(packet, packet.type),
    spawn_entity_painting: ({ location }) => ({ at: point(location).map((each) => each + 0.5), kind: 'painting' }),
    named_entity_spawn: (packet) => ({ at: place(packet), kind: 'player', id: packet.playerUUID }),
    rel_entity_move: (packet) => ({ at: step(packet) }),
    entity_move_look: (packet) => ({ at: step(packet) }),
    entity_teleport: (packet) => ({ at: place(packet) }),
    entity_destroy: () => ({ at: null }),
    entity_metadata: ({ metadata }) => ({ keys: metadata.map(({ key }) => key) }),
    set_passengers: ({ passengers }) => ({ isRiding: passengers.length > 0 }),
    player_info: ({ action, data: entries }) => {
      const [adds, removes] = since('1.19.3') ? [action & 1, false] : [action === 0, action === 4]
      const ids = entries.map((entry) => entry.UUID ?? entry.uuid)
      return { listed: adds ? ids : [], unlisted: removes ? ids : [] }
    },
    player_remove: ({ players }) => ({ unlisted: players }),
    boss_bar: ({ action, entityUUID }) => ({ bars: action === 0 ? [entityUUID] : [] }),
    scoreboard_objective: ({ action, name }) => ({ objectives: action === 0 ? [name] : [] }),
    tab_complete: ({ matches }) => (since('1.13') ? undefined : { matches }),
    declare_commands: ({ nodes, rootIndex }) => ({ commands: nodes[rootIndex].children.map((child) => nodes[child].extraNodeData.name ?? nodes[child].extraNodeData) }),
    chat: speaker,
    system_chat: speaker,
    player_chat: ({ senderUuid, type }) => ({ speaker: type === 0 ? senderUuid : null }),
    advancements: ({ advancementMapping, progressMapping }) => {
      const met = (name) => progressMapping.find(({ key }) => key === name)?.value.filter((each) => each.criterionProgress).map((each) => each.criterionIdentifier) ?? []
      const share = (name, groups) => groups.filter((group) => group.some((each) => met(name).includes(each))).length / Math.max(groups.length, 1)
      return { progress: Object.fromEntries(advancementMapping.map(({ key, value }) => [key.replace('minecraft:', ''), share(key, value.requirements)])) }
    },
    block_change: ({ location, type }) => ({ blocks: [[point(location), type]] }),
    multi_block_change: ({ chunkX, chunkZ, chunkCoordinates: section, records }) => ({
      blocks: records.map((record) => (section
        ? [[section.x * 16 + ((record >> 8) & 15), section.y * 16 + (record & 15), section.z * 16 + ((record >> 4) & 15)], record >>> 12]
        : [[chunkX * 16 + (record.horizontalPos >> 4), record.y, chunkZ * 16 + (record.horizontalPos & 15)], record.blockId])),
    }),
    tile_entity_data: ({ location, nbtData }) => ({ data: [[point(location), Object.keys(nbt.simplify(nbtData)).sort()]] }),
    unload_chunk: ({ chunkX, chunkZ }) => ({ blocks: [[[chunkX * 16, 0, chunkZ * 16], null]] }),
    map_chunk: (packet) => {
      if (!since('1.9') && packet.bitMap === 0) return { blocks: [[[packet.x * 16, 0, packet.z * 16], null]] }
      const blockEntityData = (packet.blockEntities ?? []).map((each) => {
        const tag = nbt.simplify(since('1.18') ? each.nbtData ?? nbt.comp({}) : each)
        return [since('1.18') ? [packet.x * 16 + each.x, each.y, packet.z * 16 + each.z] : point(tag), Object.keys(tag).sort()]
      })
      return { blocks: sample(loaded(bytes(packet.chunkData), packet.bitMap), packet, floor, height), data: blockEntityData }
    },
    map_chunk_bulk: ({ meta, data: buffer }) => {
      let rest = bytes(buffer)
      return {
        blocks: meta.flatMap((column) => {
          const length = column.bitMap.toString(2).replaceAll('0', '').length * 12_288 + 256
          const own = rest.subarray(0, length)
          rest = rest.subarray(length)
          return sample(loaded(own, column.bitMap), column, floor, height).filter((_, index) => index % 8 === 0)
        }),
      }
    },
  }
}

for (const release of readdirSync(ROOT).filter((name) => /^\d/.test(name))) {
  const [expectationFor, folder] = [expectations(release), join(ROOT, release, 'from-server')]
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.raw'))
  // The Login packet goes first, because it gives the height of the world.
  for (const file of files.sort((a, b) => b.startsWith('login') - a.startsWith('login'))) {
    const packet = JSON.parse(readFileSync(join(folder, file.replace('.raw', '.json')), 'utf8') || '{}')
    const kind = file.split(/[\\/]/)[0]
    const about = { entity: packet.playerId ?? packet.passengers?.[0] ?? packet.entityIds?.[0] ?? packet.entityId, window: packet.windowId, slot: packet.slot }
    const protocol = minecraftData(release).version.version
    console.log(JSON.stringify({ protocol, kind, file: join(folder, file), about, means: expectationFor[kind]?.(packet) }))
  }
}
