# A server selector that shows how many players are on each server.
title: "<dark_gray>Servers <gray>({online} online)"
command: servers
refresh: 1s
layout:
  - "#########"
  - "#SSSSSSS#"
  - "<###x###>"
items:
  S:
    list: servers
    material: grass_block
    amount: "{entry_online}"
    name: "<green>{entry_label}"
    lore:
      - "<gray>Players: <white>{entry_online}/{entry_max}"
      - "<gray>Status: <white>{entry_status}"
      - ""
      - "<yellow>Click to join."
    actions: [close-menu, connect: "{entry}"]
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
  x: { material: barrier, name: "<red>Back", actions: back }
  # This item is listed last, so it fills only the empty slots.
  frame: { slots: [0-9, 17-26], material: gray_stained_glass_pane, name: " " }
