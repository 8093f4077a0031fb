# A card draw. The menu deals new cards each time it opens. If any card is free, put a cooldown on the command.
title: "<dark_purple>Lucky cards"
command: cards
slots: [10, 12, 14, 16, 37, 39, 41, 43]
preview: true
time: 60s
total-max: 3
auto-close: true
reveal: true
cards:
  plain:
    amount: 6
    material: paper
    name: "<white>Plain card"
    prices:
      - { type: money, cost: [10, 20, 40] }
    rewards:
      - { material: bread, amount: 4~8, rate: 6 }
      - { material: iron_ingot, amount: 1~4, rate: 3 }
      - { type: money, material: gold_nugget, name: "<gold>{amount} coins", amount: 15~30, rate: 1 }
  golden:
    amount: 2
    max: 1
    material: map
    name: "<gold>Golden card"
    prices:
      - { type: money, cost: 200 }
      - { type: levels, cost: 20 }
    rewards:
      - { material: golden_apple, amount: 2~4, rate: 4, rarity: rare }
      - material: diamond
        amount: 3
        limit: 1
        rarity: very rare
        announcement: "<gold>{player} has drawn {amount} × {display}!"
