# This file holds the rules of the world "lobby". A world is named after its file. A server without a file has no world rules.
server: lobby

# Set this to apply the rules to one dimension. Otherwise they apply to the whole server.
# dimension: minecraft:overworld

# In a museum, players can open doors and look into chests. They need gatehouse.museum.bypass to change anything.
# museum: true

# When all slots are in use, other players wait in a queue.
# queue: { max-players: 100, priority: { gold: 3 }, display: boss-bar }

# portals:
#   nether: { world: survival }
#   end:    { transfer: pvp.example.org:25565 }
