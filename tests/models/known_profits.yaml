# Each firm knows its own profit, which is part of the state.
parameters: {profits: 6}
states:
  market: {east_profit: -1 to 1 by 2/(profits - 1), west_profit: -1 to 1 by 2/(profits - 1)}
receivers:
  east:
    actions: [out, enter]
    types: {firm: {own: -1 to 1 by 2/(profits - 1), prior: own == east_profit}}
    utility: {out: 0, enter: own + west / 2}
  west:
    actions: [out, enter]
    types: {firm: {own: -1 to 1 by 2/(profits - 1), prior: own == west_profit}}
    utility: {out: 0, enter: own + east / 2}
sender: {joint: east * west}
