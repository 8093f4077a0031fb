title: Resets
permission: gatehouse.reset.admin
layout: ["WWWWWWWWW", "WWWWWWWWW", "<#######>"]
items:
  W:
    list: resets
    material: grass_block
    name: "<green>{entry}"
    lore: ["<gray>{entry_schedule}", "<yellow>Click to edit its resets."]
    actions: { open-menu: "rwr-world {entry}" }
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
