
/** @type {Record<string, (name: string) => string>} */
export const TEMPLATES = {
  Chest: (name) => `title: "<dark_gray>${name}"
command: ${name}
layout:
  - "#########"
  - "#   H   #"
  - "#########"
items:
  H:
    material: emerald
    name: "<green>Hello, {player}"
    lore: ["<gray>Click me."]
    actions: [close-menu, tell: "<green>It works."]
  "#": { material: gray_stained_glass_pane, name: " " }
`,
  Dialog: (name) => `title: ${name}
command: ${name}
body:
  - "<gray>Hello, {player}."
inputs:
  colour: { text: Favourite colour, max-length: 16 }
confirm:
  text: "<green>Send"
  actions: [tell: "You chose {colour}."]
deny: { text: Cancel }
`,
  'Bedrock form': (name) => `type: simple
title: ${name}
command: ${name}
content:
  - "<gray>Pick one."
buttons:
  hello:
    text: Say hello
    actions: [tell: "Hello, {player}."]
`,
}
