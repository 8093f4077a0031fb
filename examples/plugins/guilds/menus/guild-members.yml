title: "<dark_gray>Members"
layout: ["EEEEEEEEE", "EEEEEEEEE", "<   x   >"]
buttons:
  E:
    type: MEMBERS_LIST
    display:
      head: "{members_name}"
      name: "&a{members_name}"
      lore: ["&7{members_role} since {members_join_time}", "&7Paid in &e{members_contribution}", "&8Right click: kick"]
    actions:
      right: [command: "guild kick {members_name}"]
  "<": { material: arrow, name: Previous page, condition: "{page} > 1", actions: previous-page }
  ">": { material: arrow, name: Next page, condition: "{page} < {pages}", actions: next-page }
  x: { material: barrier, name: "&cBack", actions: back }
