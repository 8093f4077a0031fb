id: guilds
version: 1.0.0
description: Guilds with a bank, levels, buffs, vaults and tasks
dependencies:
  gatehouse: ">=0.1"
provides:
  conditions: [in_guild]
  actions: [guild_credit]
  placeholders: [guild]
  lists:
    guilds_list: [guild_id, guild_name, guild_level, guild_members, guild_max_members, guild_online, guild_balance,
      guild_announcement, guild_create_time, guild_owner, role, role_node]
    members_list: [members_name, members_role, members_contribution, members_join_time]
    guild_players: [player_name, player_uuid, player_guild_name]
    buff_list: [buff_keyname, buff_name, buff_price, buff_time, buff_status, buff_item]
    guild_vaults: [vault_num, vault_status, vault_item]
    guild_upgrade: [upgrade_level, upgrade_max_members, upgrade_max_money, upgrade_max_vaults, upgrade_use_buff,
      upgrade_current_exp, upgrade_need_exp, upgrade_status]
    task_daily: &task [task_key, task_name, task_lore, task_progress, task_amount, task_status, task_item]
    task_global: *task
