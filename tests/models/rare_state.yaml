# A vote on a proposal that is almost surely bad. With type reporting the value is about 1.6796 * p.
parameters: {p: 1e-9, voters: 13}
states: {good: p, bad: 1 - p}
receivers:
  v:
    count: voters
    actions: [no, yes]
    types: {soft: {cost: 1}, hard: {cost: 4}}
    utility: {no: 0, yes: [1, -cost]}
sender:
  anonymous: count > n / 2
