package gatehouse;

import net.minestom.server.MinecraftServer;

/** Prints the protocol number that this release of Minestom speaks. */
final class Version {
    private Version() {}

    static void main() {
        IO.println(MinecraftServer.PROTOCOL_VERSION);
    }
}
