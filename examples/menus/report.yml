# A report form. It is a dialog on 1.21.6 and newer, a form on Bedrock, and a chest on older versions.
title: Report a player
command: report
body:
  - "<gray>Say who it was, and what happened."
inputs:
  who: { text: Player, max-length: 16 }
  why: { type: dropdown, text: Reason, options: { cheating: Cheating, chat: Abusive chat, grief: Griefing } }
  times: { type: slider, text: How many times, min: 1, max: 10 }
  urgent: { type: toggle, text: It is going on now }
confirm:
  text: "<green>Send"
  actions:
    - { set-variable: "last_report {who}: {why} × {times}, urgent: {urgent}" }
    - { tell: "<green>You have reported {who} for {why_text}." }
deny: { text: Cancel }
