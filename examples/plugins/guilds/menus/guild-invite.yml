title: "<dark_gray>Invite"
layout: ["EEEEEEEEE", "EEEEEEEEE", "<   x   >"]
buttons:
  E:
    type: GUILD_PLAYERS
    display: { head: "{player_name}", name: "&a{player_name}", lore: "&7Guild: &f{player_guild_name}" }
    actions: [command: "guild invite {player_name}"]
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
  x: { material: barrier, name: "&cBack", actions: back }
