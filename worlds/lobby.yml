# A world is a place with rules, named after its file. A server with no file is a world with none.
server: lobby

# Leave this out for the whole server.
# dimension: minecraft:overworld

# Visitors open doors and look into chests, and change nothing unless they have gatehouse.museum.bypass.
# museum: true

# The rest wait their turn in limbo.
# queue: { max-players: 100, priority: { gold: 3 }, display: boss-bar }

# portals:
#   nether: { world: survival }
#   end:    { transfer: pvp.example.org:25565 }
