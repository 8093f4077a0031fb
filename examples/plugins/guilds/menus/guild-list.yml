title: "<dark_gray>Guilds"
layout: ["EEEEEEEEE", "EEEEEEEEE", "<   x   >"]
buttons:
  E:
    type: GUILDS_LIST
    display:
      material: book
      name: "&6{guild_name}"
      lore:
        - "&7Level &f{guild_level}&7, led by &f{guild_owner} &7since {guild_create_time}"
        - "&7Members &f{guild_members}/{guild_max_members}&7, online &a{guild_online}"
        - "&7Bank &e{guild_balance}"
        - "&f{guild_announcement}"
    actions: [command: "guild info {guild_id}"]
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
  x: { material: barrier, name: "&cBack", actions: back }
