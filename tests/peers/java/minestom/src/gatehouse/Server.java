package gatehouse;

import java.util.Set;
import net.kyori.adventure.text.Component;
import net.minestom.server.Auth;
import net.minestom.server.MinecraftServer;
import net.minestom.server.coordinate.Pos;
import net.minestom.server.entity.GameMode;
import net.minestom.server.entity.Player;
import net.minestom.server.event.GlobalEventHandler;
import net.minestom.server.event.player.AsyncPlayerConfigurationEvent;
import net.minestom.server.event.player.PlayerSpawnEvent;
import net.minestom.server.item.ItemStack;
import net.minestom.server.item.Material;

/**
 * A Minestom server on loopback. Its arguments are a port, a forwarding mode and the forwarding secret. It prints
 * {@code ready} once it listens, and then answers each line of input as {@link Console} describes.
 */
final class Server {
    static final Pos SPAWN = new Pos(8.5, 1, 8.5);

    private Server() {}

    static void main(String[] arguments) {
        String forwarding = arguments[1];
        MinecraftServer server = MinecraftServer.init(auth(forwarding, arguments[2]));
        Console console = new Console();
        MinecraftServer.getExceptionManager().setExceptionHandler(console::recordException);
        Worlds worlds = new Worlds();
        Commands.register();

        GlobalEventHandler events = MinecraftServer.getGlobalEventHandler();
        events.addListener(AsyncPlayerConfigurationEvent.class, event -> {
            event.setSpawningInstance(worlds.overworldOf(event.getPlayer().getUsername()));
            event.getPlayer().setRespawnPoint(SPAWN);
        });
        events.addListener(PlayerSpawnEvent.class, event -> {
            if (event.isFirstSpawn()) {
                welcome(event.getPlayer(), forwarding);
            }
        });

        server.start("127.0.0.1", Integer.parseInt(arguments[0]));
        IO.println("ready");
        console.serve(worlds);
        // The input ends when the test process does, however it ends, so no server is left running.
        Runtime.getRuntime().halt(0);
    }

    private static Auth auth(String forwarding, String secret) {
        return switch (forwarding) {
            case "none" -> new Auth.Offline();
            case "legacy" -> new Auth.Bungee();
            case "bungeeguard" -> new Auth.Bungee(Set.of(secret));
            case "modern" -> new Auth.Velocity(secret);
            default -> throw new IllegalArgumentException("Unknown forwarding mode: " + forwarding);
        };
    }

    private static void welcome(Player player, String forwarding) {
        player.setGameMode(GameMode.CREATIVE);
        player.getInventory().setItemStack(0, ItemStack.of(Material.GOLD_BLOCK, 5));
        player.sendMessage(Component.text("Welcome to the " + forwarding + " server"));
    }
}
