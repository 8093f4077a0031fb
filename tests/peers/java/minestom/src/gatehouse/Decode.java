package gatehouse;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import net.minestom.server.MinecraftServer;
import net.minestom.server.network.ConnectionState;
import net.minestom.server.network.NetworkBuffer;
import net.minestom.server.network.packet.PacketParser;
import net.minestom.server.network.packet.PacketVanilla;

/**
 * Decodes packets with Minestom's codecs. Each line of input is a state, a direction, and a packet's id and body in
 * hex. Each line of output is {@code ok}, or says why that packet was refused.
 */
final class Decode {
    private Decode() {}

    static void main() {
        MinecraftServer.init();
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        input.lines().map(Decode::verdict).forEach(IO::println);
        Runtime.getRuntime().halt(0);
    }

    private static String verdict(String line) {
        String[] words = line.split(" ");
        PacketParser<?> parser =
                words[1].equals("toClient") ? PacketVanilla.SERVER_PACKET_PARSER : PacketVanilla.CLIENT_PACKET_PARSER;
        byte[] bytes = HexFormat.of().parseHex(words[2]);
        var buffer = NetworkBuffer.wrap(bytes, 0, bytes.length, MinecraftServer.process());
        try {
            Object packet = parser.parse(state(words[0]), buffer.read(NetworkBuffer.VAR_INT), buffer);
            long left = buffer.readableBytes();
            return left == 0
                    ? "ok"
                    : left + " bytes are left after " + packet.getClass().getSimpleName();
        } catch (RuntimeException refusal) {
            return (refusal + " at " + refusal.getStackTrace()[0]).replace('\n', ' ');
        }
    }

    private static ConnectionState state(String name) {
        return switch (name) {
            case "handshaking" -> ConnectionState.HANDSHAKE;
            case "status" -> ConnectionState.STATUS;
            case "login" -> ConnectionState.LOGIN;
            case "configuration" -> ConnectionState.CONFIGURATION;
            default -> ConnectionState.PLAY;
        };
    }
}
