# A shop that buys and sells. Items are given and taken through the server's console, so the server needs `rcon`.
title: "<dark_gray>Shop"
command: shop
layout:
  - "GGGGGGGGG"
  - "<   $   >"
items:
  G:
    list:
      - { item: bread, count: 8, buy: 10, sell: 2 }
      - { item: cooked_beef, count: 8, buy: 20, sell: 4 }
      - { item: torch, count: 32, buy: 10, sell: 1 }
      - { item: oak_log, count: 16, buy: 25, sell: 5 }
      - { item: coal, count: 16, buy: 30, sell: 8 }
      - { item: iron_ingot, count: 4, buy: 40, sell: 12 }
      - { item: gold_ingot, count: 4, buy: 60, sell: 20 }
      - { item: ender_pearl, count: 2, buy: 80, sell: 15 }
      - { item: emerald, count: 1, buy: 50, sell: 15 }
      - { item: diamond, count: 1, buy: 100, sell: 40 }
    material: "{item}"
    amount: "{count}"
    lore:
      - "<gray>Left click: buy for <gold>{buy}"
      - "<gray>Right click: sell for <gold>{sell}"
    # If a payment fails, the later actions do not run. If a later action fails, the payment is refunded.
    left-actions: [take-money: "{buy}", give-item: "{item} {count}", tell: "<green>Bought for {buy}."]
    right-actions: [take-item: "{item} {count}", give-money: "{sell}", tell: "<green>Sold for {sell}."]
  $: { head: "{player}", name: "<yellow>You have {balance}" }
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
