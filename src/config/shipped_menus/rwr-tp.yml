title: Resource worlds
permission: gatehouse.reset.tp
layout: ["WWWWWWWWW", "<###b###>"]
items:
  W:
    list: resets
    condition: "{entry_resets} == true"
    material: grass_block
    name: "<green>{entry}"
    lore: ["<gray>Next reset: <white>{entry_next}", "<yellow>Click to go there."]
    actions: [close-menu, player: "gatehouse rwr tp {entry}"]
  b: { material: compass, name: Back to where you were, actions: [close-menu, player: gatehouse rwr back] }
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
