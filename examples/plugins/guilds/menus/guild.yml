title: "<dark_gray>Guild: {guild}"
layout:
  - "BBB VVVV "
  - "DD T UU  "
  - "l m p   x"
buttons:
  B:
    type: BUFF_LIST
    display:
      material: "{buff_item}"
      name: "&6{buff_name}"
      lore: ["&7{buff_status}", "&e{buff_price} &7for {buff_time} minutes"]
    actions: [command: "guild buff {buff_keyname}"]
  V:
    type: GUILD_VAULTS
    display: { material: "{vault_item}", name: "&6Vault {vault_num}", lore: "&7{vault_status}" }
    actions: [command: "guild vault {vault_num}"]
  D: &task
    type: TASK_DAILY
    display:
      material: "{task_item}"
      name: "&6{task_name}"
      lore: ["&7{task_lore}", "&f{task_progress}/{task_amount} &7{task_status}"]
  T: { <<: *task, type: TASK_GLOBAL }
  U:
    type: GUILD_UPGRADE
    display:
      material: book
      name: "&6Level {upgrade_level}"
      lore:
        - "&7{upgrade_status}: &f{upgrade_current_exp}/{upgrade_need_exp}"
        - "&7Members &f{upgrade_max_members}&7, bank &f{upgrade_max_money}"
        - "&7Vaults &f{upgrade_max_vaults}&7, buffs &f{upgrade_use_buff}"
    actions: [command: guild upgrade]
  l: { material: bookshelf, name: "&eAll guilds", actions: [open: guild-list] }
  m: { head: "{player}", name: "&eMembers", condition: in_guild, actions: [open: guild-members] }
  p: { material: writable_book, name: "&eInvite", condition: in_guild, actions: [open: guild-invite] }
  x: { material: barrier, name: "&cClose", actions: close-menu }
refresh: 2s
