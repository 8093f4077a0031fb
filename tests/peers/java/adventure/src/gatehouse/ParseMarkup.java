package gatehouse;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import net.kyori.adventure.text.minimessage.MiniMessage;
import net.kyori.adventure.text.serializer.gson.GsonComponentSerializer;

/** Reads a line of MiniMessage at a time, and prints its component as a line of JSON. */
public final class ParseMarkup {
    private ParseMarkup() {}

    public static void main(String[] arguments) {
        new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8))
                .lines()
                .map(MiniMessage.miniMessage()::deserialize)
                .map(GsonComponentSerializer.gson()::serialize)
                .forEach(System.out::println);
    }
}
