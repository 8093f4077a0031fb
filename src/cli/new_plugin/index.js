import { command, on, store, tr } from 'gatehouse'

on('join', async ({ player }) => {
  const [visits] = await store.update([player.uuid], (/** @type {[number?]} */ [before = 0]) => [before + 1])
  await player.tell(tr('welcome', { name: player.name, visits: Number(visits) }))
})

command({
  name: 'new-plugin',
  description: "Shows a player's visits",
  arguments: [{ name: 'whose', type: 'player' }],
  run: async ({ args }) => tr('visits', { name: args.whose.name, visits: Number(await store.get(args.whose.uuid) ?? 0) }),
})
