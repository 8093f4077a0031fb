package gatehouse;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.reflect.Method;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import net.md_5.bungee.protocol.DefinedPacket;
import net.md_5.bungee.protocol.Protocol;
import net.md_5.bungee.protocol.Protocol.DirectionData;

/**
 * Decodes packets with BungeeCord's codecs. Each line of input is a protocol number, the name of the class that should
 * read the packet, a state, a direction, and the packet's id and body in hex. Each line of output is {@code ok}, or
 * says why that packet was refused.
 */
final class Decode {
    private Decode() {}

    static void main() {
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        input.lines().map(Decode::verdict).forEach(IO::println);
    }

    private static String verdict(String line) {
        String[] words = line.split(" ");
        int version = Integer.parseInt(words[0]);
        Protocol state = state(words[2]);
        DirectionData packets = words[3].equals("toClient") ? state.TO_CLIENT : state.TO_SERVER;
        ByteBuf buffer = Unpooled.wrappedBuffer(HexFormat.of().parseHex(words[4]));
        try {
            Class<? extends DefinedPacket> type =
                    Class.forName("net.md_5.bungee.protocol.packet." + words[1]).asSubclass(DefinedPacket.class);
            int id = DefinedPacket.readVarInt(buffer);
            int expectedId = idOf(type, packets, version);
            if (id != expectedId) {
                return "its id is " + id + ", and should be " + expectedId;
            }
            type.getConstructor().newInstance().read(buffer, state, packets.getDirection(), version);
            return buffer.isReadable() ? buffer.readableBytes() + " bytes are left" : "ok";
        } catch (ReflectiveOperationException | RuntimeException refusal) {
            return (refusal + ", caused by " + refusal.getCause()).replace('\n', ' ');
        }
    }

    /** BungeeCord's public lookup by id leaves out the packets that it only writes, though it can read those too. */
    private static int idOf(Class<? extends DefinedPacket> type, DirectionData packets, int version)
            throws ReflectiveOperationException {
        Method getId = DirectionData.class.getDeclaredMethod("getId", Class.class, int.class);
        getId.setAccessible(true);
        return (int) getId.invoke(packets, type, version);
    }

    private static Protocol state(String name) {
        return switch (name) {
            case "handshaking" -> Protocol.HANDSHAKE;
            case "status" -> Protocol.STATUS;
            case "login" -> Protocol.LOGIN;
            case "configuration" -> Protocol.CONFIGURATION;
            default -> Protocol.GAME;
        };
    }
}
