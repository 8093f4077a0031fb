package gatehouse;

import com.google.gson.Gson;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import net.minestom.server.MinecraftServer;
import net.minestom.server.entity.Player;
import net.minestom.server.entity.PlayerSkin;

/**
 * Answers a test's questions without going through the proxy. Each line of input gets one line of JSON.
 *
 * <ul>
 *   <li>{@code players}: everyone who is online
 *   <li>{@code blocks <player>}: the blocks in that player's world
 *   <li>{@code exceptions}: every exception that Minestom has reported
 *   <li>{@code stop}: shuts down as an owner would, and kicks everyone
 * </ul>
 */
final class Console {
    private record PlayerView(
            String name, String uuid, PlayerSkin skin, String address, String host, double x, List<String> items) {}

    private final List<String> exceptions = new CopyOnWriteArrayList<>();

    void recordException(Throwable exception) {
        StringWriter trace = new StringWriter();
        exception.printStackTrace(new PrintWriter(trace));
        exceptions.add(trace.toString());
    }

    /** Returns when the input ends. */
    void serve(Worlds worlds) {
        Gson gson = new Gson();
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        input.lines().forEach(line -> IO.println(gson.toJson(answer(line.split(" "), worlds))));
    }

    private Object answer(String[] words, Worlds worlds) {
        return switch (words[0]) {
            case "players" ->
                CompletableFuture.supplyAsync(Console::players, MinecraftServer.getSchedulerManager())
                        .join();
            case "blocks" -> worlds.blocksOf(words[1]);
            case "exceptions" -> exceptions;
            case "stop" -> {
                MinecraftServer.stopCleanly();
                yield "stopped";
            }
            default -> throw new IllegalArgumentException("Unknown question: " + words[0]);
        };
    }

    private static List<PlayerView> players() {
        return MinecraftServer.getConnectionManager().getOnlinePlayers().stream()
                .map(Console::view)
                .toList();
    }

    private static PlayerView view(Player player) {
        var connection = player.getPlayerConnection();
        List<String> items = Arrays.stream(player.getInventory().getItemStacks())
                .filter(item -> !item.isAir())
                .map(item -> item.amount() + " " + item.material().key().value())
                .toList();
        return new PlayerView(
                player.getUsername(),
                player.getUuid().toString(),
                player.getSkin(),
                ((InetSocketAddress) connection.getRemoteAddress()).getHostString(),
                connection.getServerAddress(),
                player.getPosition().x(),
                items);
    }
}
