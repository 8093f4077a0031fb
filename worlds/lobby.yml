# The rules for one world. A world is a whole server or one of its dimensions, and it is named after its file.
# A server that needs no rules needs no file.

# The server or server group from proxy.yml that these rules apply to.
server: lobby

# Limits the rules to one dimension. Leave this out for the whole server.
# dimension: minecraft:overworld

# Makes the world read-only. Players can still open doors and look into chests.
# Players with the permission gatehouse.museum.bypass can build.
# museum: true

# Gives the world 100 slots. When they are all taken, other players wait in a queue.
# The `gold` tier moves through the queue 3 times as fast.
# queue: { max-players: 100, priority: { gold: 3 }, display: boss-bar }

# Makes the game's own portals lead to another world, or to another network.
# portals:
#   nether: { world: survival }
#   end:    { transfer: pvp.example.org:25565 }
