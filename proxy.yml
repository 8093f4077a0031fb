# Gatehouse. Every key has a default; docs/configuration.md lists them all.
# Paths are relative to this file, and ${NAME} is taken from the environment.
# `gatehouse check` validates this file and those in worlds/. A running proxy takes up changes as they are saved.

config-version: 1

listeners:
  - bind: 0.0.0.0:25565

# The server list. Text may use MiniMessage tags and & codes.
motd: "<gold>A Gatehouse network"
show-max-players: 500

# Whether Mojang vouches for each player. Without it anyone can join under any name.
online-mode: true

# How backends learn who a player is. A server can have its own `forwarding`.
#   modern       Paper, Folia, or Fabric with a Velocity mod; uses the secret in forwarding.secret
#   bungeeguard  Spigot with BungeeGuard; uses the same secret
#   legacy       Spigot with bungeecord: true
#   none         vanilla
forwarding: modern

servers:
  lobby: { address: 127.0.0.1:25566 }
  # survival: { address: 127.0.0.1:25567, forwarding: none }
  # shop: { address: 127.0.0.1:25568, rcon: { address: 127.0.0.1:25575, password: "${RCON_PASSWORD}" } }
  # The proxy runs this one itself, in servers/arena.
  # arena: { process: { command: java -jar server.jar nogui, port: 25569, start: on-demand } }

# Where players go when they join, and when their server fails them. After these comes limbo.
try: [lobby]

# A group's name works wherever a server's does.
# server-groups:
#   hubs: { servers: [lobby, lobby2], balance: least-players }

# forced-hosts:
#   "*.survival.example.org": [survival]

# For each server with a `process`, or with a `folder` and `rcon`.
# backups:
#   schedule: { every: 1h }

# With postgres://user:password@host/database, several proxies are one network.
storage: sqlite:data/gatehouse.db

# History is kept forever, unless you limit it here.
# retention: { ledger: 1 year, audit-log: 1 year, expired-entries: 30 days, data-backups: 90 days }

# The dashboard and the HTTP API. Then type /gatehouse web.
# http: { bind: 127.0.0.1:25580 }

limits:
  # Addresses that the connection and login rate limits skip.
  exempt: [127.0.0.0/8, "::1"]

# Rules on commands, by permission group. `default` covers everyone.
# commands:
#   default:
#     /kit:  { cooldown: 1h }
#     /home: { warmup: 3s, cooldown: 5m }
#     /fly:  { permission: kit.fly }
#     /wings:
#       condition: level >= 30
#       actions: [take-money: 100, give-item: elytra]   # items need `rcon` on the server
