package gatehouse;

import net.kyori.adventure.text.Component;
import net.minestom.server.MinecraftServer;
import net.minestom.server.command.builder.Command;
import net.minestom.server.command.builder.CommandExecutor;
import net.minestom.server.command.builder.arguments.Argument;
import net.minestom.server.command.builder.arguments.ArgumentType;
import net.minestom.server.command.builder.suggestion.SuggestionEntry;
import net.minestom.server.entity.Player;
import net.minestom.server.inventory.Inventory;
import net.minestom.server.inventory.InventoryType;
import net.minestom.server.item.ItemStack;
import net.minestom.server.item.Material;
import net.minestom.server.network.packet.server.common.TransferPacket;
import net.minestom.server.world.DimensionType;

/** The commands that players can run on the server. */
final class Commands {
    private Commands() {}

    static void register() {
        var words = ArgumentType.StringArray("words");
        add("echo", (sender, context) -> sender.sendMessage("Echo: " + String.join(" ", context.get(words))), words);

        var kit = ArgumentType.Word("kit").setSuggestionCallback((_, _, suggestion) -> {
            suggestion.addEntry(new SuggestionEntry("archer"));
            suggestion.addEntry(new SuggestionEntry("miner"));
        });
        add("kit", (sender, context) -> sender.sendMessage("Kit: " + context.get(kit)), kit);

        add("chest", (sender, _) -> {
            Inventory chest = new Inventory(InventoryType.CHEST_1_ROW, Component.text("Treasure"));
            chest.setItemStack(0, ItemStack.of(Material.EMERALD, 7));
            ((Player) sender).openInventory(chest);
        });
        add("nether", (sender, _) -> {
            var _ = ((Player) sender).setInstance(Worlds.flat(DimensionType.THE_NETHER), Server.SPAWN);
        });
        add("leave", (sender, _) -> ((Player) sender).sendPacket(new TransferPacket("other.example.org", 25570)));

        // The proxy has to know the size of each parser's properties to find the end of a node.
        add(
                "arguments",
                (_, _) -> {},
                ArgumentType.Boolean("boolean"),
                ArgumentType.Integer("integer").between(1, 9),
                ArgumentType.Long("long").min(1L),
                ArgumentType.Float("float").max(1F),
                ArgumentType.Double("double").between(-1D, 1D),
                ArgumentType.String("string"),
                ArgumentType.Entity("entity").onlyPlayers(true),
                ArgumentType.RelativeBlockPosition("position"),
                ArgumentType.BlockState("block"),
                ArgumentType.ItemStack("item"),
                ArgumentType.Component("component"),
                ArgumentType.NbtCompound("compound"),
                ArgumentType.IntRange("range"),
                ArgumentType.Time("time"),
                ArgumentType.Resource("resource", "minecraft:item"),
                ArgumentType.ResourceOrTag("tag", "minecraft:block"),
                ArgumentType.UUID("uuid"));
    }

    private static void add(String name, CommandExecutor executor, Argument<?>... arguments) {
        Command command = new Command(name);
        command.addSyntax(executor, arguments);
        MinecraftServer.getCommandManager().register(command);
    }
}
