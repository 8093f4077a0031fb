# The main config of Gatehouse. Every key has a default, and docs/configuration.md lists them all.
# The proxy reloads this file when you save it. Run `gatehouse check` to look for mistakes.
# Paths start from this file's folder. ${NAME} is replaced with an environment variable.
# Queues, museums and portals do not go here. They go in worlds/<server name>.yml.

config-version: 1

# The address and port that players connect to.
listeners:
  - bind: 0.0.0.0:25565

# What players see in their server list. Text can use MiniMessage tags and & codes. Always put text in quotes.
motd: "<gold>A Gatehouse network"
show-max-players: 500

# Checks each player's account with Mojang. If this is false, anyone can join with any name.
online-mode: true

# How the proxy tells your servers a player's UUID, skin and IP address. Each server can have its own `forwarding`.
#   modern       Paper, Folia, or Fabric with a Velocity mod. It uses the secret in the file forwarding.secret.
#   bungeeguard  Spigot with BungeeGuard. It uses the same secret.
#   legacy       Spigot with `bungeecord: true` in spigot.yml.
#   none         Vanilla.
forwarding: modern

# Your servers. Each needs a name and an address.
servers:
  lobby: { address: 127.0.0.1:25566 }
  # survival: { address: 127.0.0.1:25567, forwarding: none }
  # With `rcon`, the proxy can use the server's console, for example to give items.
  # shop: { address: 127.0.0.1:25568, rcon: { address: 127.0.0.1:25575, password: "${RCON_PASSWORD}" } }
  # With `process`, the proxy starts and stops the server itself, in the folder servers/arena.
  # arena: { process: { command: java -jar server.jar nogui, port: 25569, start: on-demand } }

# Where players go when they join, or when their server goes down. The servers are tried in order.
# If all of them are down, players wait in limbo, which is an empty world inside the proxy.
try: [lobby]

# A server group spreads players over several servers. You can send players to a group by its name.
# server-groups:
#   hubs: { servers: [lobby, lobby2], balance: least-players }

# Sends players to a different server, depending on the host name that they typed.
# forced-hosts:
#   "*.survival.example.org": [survival]

# Backs up each server that has a `process`, or a `folder` and `rcon`.
# backups:
#   schedule: { every: 1h }

# The database. To run several proxies as one network, use postgres://user:password@host/database.
storage: sqlite:data/gatehouse.db

# History is kept forever, unless you limit it here.
# retention: { ledger: 1 year, audit-log: 1 year, expired-entries: 30 days, data-backups: 90 days }

# Turns on the dashboard and the HTTP API. To sign in, type /gatehouse web.
# http: { bind: 127.0.0.1:25580 }

limits:
  # These IP addresses can connect and log in as often as they like.
  exempt: [127.0.0.0/8, "::1"]

# Cooldowns, prices and other rules for commands, by permission group. The group `default` has every player.
# commands:
#   default:
#     /kit, /ekit: { cooldown: 1h }   # Both names share one cooldown.
#     /home: { warmup: 3s, cooldown: 5m }
#     /fly:  { permission: kit.fly }
#     /wings:
#       condition: level >= 30
#       actions: [take-money: 100, give-item: elytra]   # Giving items needs `rcon` on the server.
