title: "Resets of {chosen}"
permission: gatehouse.reset.admin
arguments: [chosen]
refresh: 1s
# A config change can close this menu, so the buttons that change the config open it again.
variables: { reopen: "gatehouse rwr gui {chosen}" }
layout: ["i#do#mmmm", "wwwwwww##", "hhhhhhhhh", "hhhhhhhhh", "hhhhhh###", "b#aaa#r#n"]
items:
  i:
    list: resets
    condition: "{entry} == {chosen}"
    material: book
    name: "<green>{entry}"
    lore: ["<white>{entry_schedule}", "<gray>Next: <white>{entry_next}", "<gray>Phase: <white>{entry_phase}"]
  d: { material: clock, name: Every day, actions: { player: ["gatehouse rwr set {chosen} daily", "{reopen}"] } }
  o: { material: barrier, name: "<red>No schedule", actions: { player: ["gatehouse rwr set {chosen} off", "{reopen}"] } }
  m:
    list: [{ date: 1 }, { date: 10 }, { date: 20 }, { date: last }]
    material: map
    name: "Every month, on day: {date}"
    actions: { player: ["gatehouse rwr set {chosen} monthly {date}", "{reopen}"] }
  w:
    list: [{ weekday: Monday }, { weekday: Tuesday }, { weekday: Wednesday }, { weekday: Thursday }, { weekday: Friday },
           { weekday: Saturday }, { weekday: Sunday }]
    material: paper
    name: "Every {weekday}"
    actions: { player: ["gatehouse rwr set {chosen} weekly {weekday}", "{reopen}"] }
  h:
    list: [{ h: "00" }, { h: "01" }, { h: "02" }, { h: "03" }, { h: "04" }, { h: "05" }, { h: "06" }, { h: "07" },
           { h: "08" }, { h: "09" }, { h: "10" }, { h: "11" }, { h: "12" }, { h: "13" }, { h: "14" }, { h: "15" },
           { h: "16" }, { h: "17" }, { h: "18" }, { h: "19" }, { h: "20" }, { h: "21" }, { h: "22" }, { h: "23" }]
    material: gold_nugget
    name: "At {h}:00"
    actions: { player: ["gatehouse rwr set {chosen} at {h}:00", "{reopen}"] }
  a:
    list: [{ ahead: 1m 10s }, { ahead: 5m 1m 10s }, { ahead: 30m 10m 1m 10s }]
    material: note_block
    name: "Warn at {ahead}"
    actions: { player: ["gatehouse rwr set {chosen} warnings {ahead}", "{reopen}"] }
  r:
    material: iron_pickaxe
    name: Regions
    lore: ["<yellow>Left click: only the listed regions", "<yellow>Right click: the whole world"]
    actions:
      - { player: ["gatehouse rwr region enable {chosen}", "{reopen}"], click: left }
      - { player: ["gatehouse rwr region disable {chosen}", "{reopen}"], click: right }
  n:
    material: tnt
    name: "<red>Reset now"
    lore: ["<yellow>Shift + left-click to reset."]
    actions: { player: "gatehouse rwr reset now {chosen}", click: shift-left }
  b: { material: arrow, name: Back, actions: back }
