package gatehouse;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.Map;
import net.minestom.server.MinecraftServer;
import net.minestom.server.codec.Transcoder;
import net.minestom.server.component.DataComponent;
import net.minestom.server.item.ItemStack;
import net.minestom.server.item.Material;
import net.minestom.server.item.component.MapPostProcessing;
import net.minestom.server.network.NetworkBuffer;
import net.minestom.server.registry.Registries;
import net.minestom.server.registry.RegistryTranscoder;
import net.minestom.server.utils.Unit;

/**
 * Writes items as Minestom sends them. The input has a sample value for each component under {@code samples}, in the
 * form that data packs use. The output has an item for each component under {@code items}, and under {@code all} one
 * item with every component that is not listed in the input's {@code separate}.
 */
final class ItemComponents {
    /** These components exist only on the network, so no codec can read a sample of them. */
    private static final Map<String, Object> NETWORK_ONLY = Map.of(
            "creative_slot_lock", Unit.INSTANCE,
            "map_post_processing", MapPostProcessing.SCALE,
            "additional_trade_cost", 300);

    private ItemComponents() {}

    static void main() {
        MinecraftServer.init();
        Registries registries = MinecraftServer.process();
        JsonObject input = JsonParser.parseReader(new InputStreamReader(System.in, StandardCharsets.UTF_8))
                .getAsJsonObject();
        JsonObject items = new JsonObject();
        ItemStack all = ItemStack.of(Material.STONE);
        for (DataComponent<?> component : DataComponent.values()) {
            if (!component.isSynced()) {
                continue;
            }
            String name = component.key().value();
            Object value = sample(component, input.getAsJsonObject("samples").get(name), registries);
            items.addProperty(name, written(with(ItemStack.of(Material.STONE), component, value), registries));
            if (input.getAsJsonArray("separate").asList().stream()
                    .noneMatch(each -> each.getAsString().equals(name))) {
                all = with(all, component, value);
            }
        }
        JsonObject output = new JsonObject();
        output.add("items", items);
        output.addProperty("all", written(all, registries));
        IO.println(output);
        System.exit(0);
    }

    private static Object sample(DataComponent<?> component, JsonElement json, Registries registries) {
        String name = component.key().value();
        if (NETWORK_ONLY.containsKey(name)) {
            return NETWORK_ONLY.get(name);
        }
        if (json == null) {
            throw new IllegalArgumentException("There is no sample of the component " + name + ".");
        }
        return component
                .decode(new RegistryTranscoder<>(Transcoder.JSON, registries), json)
                .orElseThrow("The sample of " + name + " is invalid");
    }

    @SuppressWarnings("unchecked")
    private static <T> ItemStack with(ItemStack item, DataComponent<T> component, Object value) {
        return item.with(component, (T) value);
    }

    private static String written(ItemStack item, Registries registries) {
        return HexFormat.of().formatHex(NetworkBuffer.makeArray(ItemStack.NETWORK_TYPE, item, registries));
    }
}
