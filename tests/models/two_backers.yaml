# Two backers with correlated types, of whom the sender needs one.
parameters: {p: 1/4, bar: 3, share: 1/2}
states: {good: p, bad: 1 - p}
receivers:
  ann:
    actions: [no, yes]
    types: {soft: {cost: 1}, hard: {cost: bar}}
    utility: {no: 0, yes: [1, -cost]}
  bob:
    actions: [no, yes]
    types: {soft: {cost: 2}, hard: {cost: 5}}
    utility: {no: 0, yes: [1, -cost]}
profiles:
  - {prior: share, types: [soft, hard]}
  - {prior: 1 - share, types: [hard, soft]}
sender:
  anonymous: count >= 1
