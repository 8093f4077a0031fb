# Lists every world that has a queue, with the number of players waiting.
title: "<dark_gray>Queues"
command: queues
refresh: 1s
layout:
  - "QQQQQQQQQ"
  - "<   L   >"
items:
  Q:
    list: queues
    material: clock
    amount: "{entry_waiting}"
    name: "<gold>{entry_label}"
    lore:
      - "<gray>Inside: <white>{entry_online}/{entry_max}"
      - "<gray>Waiting: <white>{entry_waiting}"
      - "<gray>Status: <white>{entry_status}"
      - ""
      - "<yellow>Click to join the queue."
    actions: { connect: "{entry}" }
  L: { material: oak_door, name: "<red>Leave the queue", actions: { player: gatehouse queue leave } }
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
