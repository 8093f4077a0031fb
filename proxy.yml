# The Gatehouse config. Every key is optional, and docs/configuration.md lists them all.
# Paths are relative to this file, and ${NAME} is replaced with that environment variable.
# `gatehouse check` finds mistakes in the config. A running proxy reloads the config when you save a file.

config-version: 1

listeners:
  - bind: 0.0.0.0:25565

# What players see in their server list. Text can use MiniMessage tags and & codes.
motd: "<gold>A Gatehouse network"
show-max-players: 500

# Verify each player's account with Mojang. If this is false, anyone can join under any name.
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
  # The proxy starts and stops this server itself, in the folder servers/arena.
  # arena: { process: { command: java -jar server.jar nogui, port: 25569, start: on-demand } }

# Where players go when they join, or when their server goes down. If none is available, players wait in limbo.
try: [lobby]

# You can use a group's name anywhere that you can use a server's name.
# server-groups:
#   hubs: { servers: [lobby, lobby2], balance: least-players }

# forced-hosts:
#   "*.survival.example.org": [survival]

# Backups cover each server with a `process`, or with a `folder` and `rcon`.
# backups:
#   schedule: { every: 1h }

# To run several proxies as one network, use postgres://user:password@host/database.
storage: sqlite:data/gatehouse.db

# History is kept forever, unless you limit it here.
# retention: { ledger: 1 year, audit-log: 1 year, expired-entries: 30 days, data-backups: 90 days }

# Turns on the dashboard and the HTTP API. To sign in, type /gatehouse web.
# http: { bind: 127.0.0.1:25580 }

limits:
  # The connection and login rate limits do not apply to these IP addresses.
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
