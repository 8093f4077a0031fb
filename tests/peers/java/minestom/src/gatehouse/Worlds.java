package gatehouse;

import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import net.minestom.server.MinecraftServer;
import net.minestom.server.instance.Instance;
import net.minestom.server.instance.block.Block;
import net.minestom.server.registry.RegistryKey;
import net.minestom.server.world.DimensionType;

/** Gives each player a world of their own, so that tests can share a server. */
final class Worlds {
    private final Map<String, Instance> overworlds = new ConcurrentHashMap<>();

    /** A stone floor at height 0, with a door and a nether portal on it. */
    Instance overworldOf(String player) {
        return overworlds.computeIfAbsent(player, _ -> {
            Instance world = flat(DimensionType.OVERWORLD);
            world.loadChunk(0, 0).join();
            world.setBlock(10, 1, 8, Block.OAK_DOOR);
            world.setBlock(5, 1, 8, Block.NETHER_PORTAL);
            return world;
        });
    }

    static Instance flat(RegistryKey<DimensionType> dimension) {
        Instance world = MinecraftServer.getInstanceManager().createInstanceContainer(dimension);
        world.setGenerator(unit -> unit.modifier().fillHeight(0, 1, Block.STONE));
        return world;
    }

    /** Every block in the lowest layers of the spawn chunk that is not the plain floor or the air above it. */
    Map<String, String> blocksOf(String player) {
        Instance world = overworldOf(player);
        world.loadChunk(0, 0).join();
        Map<String, String> blocks = new TreeMap<>();
        for (int x = 0; x < 16; x++) {
            for (int y = 0; y < 4; y++) {
                for (int z = 0; z < 16; z++) {
                    Block block = world.getBlock(x, y, z);
                    if (!block.compare(y == 0 ? Block.STONE : Block.AIR)) {
                        blocks.put(x + " " + y + " " + z, block.key().value());
                    }
                }
            }
        }
        return blocks;
    }
}
