//! The kinds of server that the test console imitates. None was compared with a running server.
//!
//! - Vanilla follows `net.minecraft.server.commands`, `GameRules`, `RconConsoleSource` and
//!   `MinecraftServer.sendSystemMessage`. The wording of older versions comes from the language files in
//!   minecraft-data. The code of 1.13 was not read.
//! - Fabric is vanilla, and logs like vanilla. The `(Minecraft)` in some logs comes from Loom's `log4j2.fabric.xml`,
//!   which is for mod development. Fabric API was not read.
//! - Paper follows its `Commands`, `DedicatedServer`, `RconConsoleSource`, `VanillaCommandWrapper` and `log4j2.xml`.
//!   `execute … run` reaches plugins' commands because Paper parses all commands with one dispatcher. The code that
//!   registers a plugin's commands there was not read, but Paper#10995 reports the effect.
//! - EssentialsX follows its `plugin.yml`, `Commandlist`, `Commandtp` and `listAmount` message. The replies to its
//!   `give`, `clear`, `xp` and `gamemode` are made up, because the proxy must never reach those commands.
//! - Folia follows `Commands` and the command classes in its "Region Threading Base" patch.

use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Software {
    #[default]
    Vanilla,
    Fabric,
    Paper,
    Essentials,
    Folia,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ServerKind {
    pub software: Software,
    pub protocol: i32,
}

thread_local! {
    static CURRENT: Cell<ServerKind> = const { Cell::new(ServerKind::VANILLA_1_21) };
}

impl Default for ServerKind {
    fn default() -> Self {
        CURRENT.get()
    }
}

impl ServerKind {
    pub const VANILLA_1_13: Self = Self::vanilla(404);
    pub const VANILLA_1_21: Self = Self::vanilla(767);
    pub const VANILLA_26_3: Self = Self::vanilla(777);
    pub const FABRIC: Self = Self { software: Software::Fabric, protocol: 770 };
    pub const PAPER: Self = Self { software: Software::Paper, protocol: 775 };
    pub const ESSENTIALS: Self = Self { software: Software::Essentials, protocol: 769 };
    pub const FOLIA: Self = Self { software: Software::Folia, protocol: 777 };
    pub const ALL: [Self; 7] = [
        Self::VANILLA_1_13,
        Self::VANILLA_1_21,
        Self::VANILLA_26_3,
        Self::FABRIC,
        Self::PAPER,
        Self::ESSENTIALS,
        Self::FOLIA,
    ];

    pub const EXCEPT_FOLIA: [Self; 6] =
        [Self::VANILLA_1_13, Self::VANILLA_1_21, Self::VANILLA_26_3, Self::FABRIC, Self::PAPER, Self::ESSENTIALS];

    pub const fn vanilla(protocol: i32) -> Self {
        Self { software: Software::Vanilla, protocol }
    }

    pub fn is_bukkit(self) -> bool {
        !matches!(self.software, Software::Vanilla | Software::Fabric)
    }

    pub fn is_folia(self) -> bool {
        self.software == Software::Folia
    }

    pub(super) fn log_line(self, message: &str) -> String {
        let head = match self.software {
            Software::Vanilla | Software::Fabric => "[12:00:00] [Server thread/INFO]: ",
            _ => "[12:00:00 INFO]: ",
        };
        format!("{head}{message}\n")
    }

    pub(super) fn log_reply(self, message: &str) -> String {
        let prefix = if self.protocol >= 777 && !self.is_bukkit() { "System chat: " } else { "" };
        self.log_line(&format!("{prefix}{message}"))
    }

    /// The game rules that the proxy asks for, with their default values.
    pub fn game_rules(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        const RULES: [(&str, &str, std::ops::Range<i32>); 15] = [
            ("doFireTick", "true", 0..774),
            ("keepInventory", "false", 0..774),
            ("mobGriefing", "true", 0..774),
            ("randomTickSpeed", "3", 0..774),
            ("universalAnger", "false", 735..774),
            ("playersSleepingPercentage", "100", 755..774),
            ("projectilesCanBreakBlocks", "true", 765..774),
            ("spawnChunkRadius", "2", 766..773),
            ("tntExplodes", "true", 770..774),
            ("fire_spread_radius_around_player", "128", 774..i32::MAX),
            ("keep_inventory", "false", 774..i32::MAX),
            ("mob_griefing", "true", 774..i32::MAX),
            ("projectiles_can_break_blocks", "true", 774..i32::MAX),
            ("random_tick_speed", "3", 774..i32::MAX),
            ("tnt_explodes", "true", 774..i32::MAX),
        ];
        RULES
            .into_iter()
            .filter(move |(.., known)| known.contains(&self.protocol))
            .map(|(name, value, _)| (name, value))
    }
}

/// Runs a test with each kind of console, with the kind in the name of the thread that fails.
pub fn on_every_console(test: impl Fn(ServerKind) + Sync) {
    on_consoles(&ServerKind::ALL, test);
}

pub fn on_consoles(server_kinds: &[ServerKind], test: impl Fn(ServerKind) + Sync) {
    for batch in server_kinds.chunks(4) {
        std::thread::scope(|scope| {
            for &server_kind in batch {
                let thread = std::thread::Builder::new().name(format!("{server_kind:?}"));
                let test = &test;
                let run = move || {
                    CURRENT.set(server_kind);
                    test(server_kind)
                };
                thread.spawn_scoped(scope, run).unwrap();
            }
        });
    }
}
