# A buyer with a belief of its own, who may lie and then disobey. The bound on `sales` can be out of reach.
parameters: {loss: 3, least: 0}
states: [red, green, blue]
receivers:
  buyer:
    actions: [no, yes, lease]
    belief: [1/2, 1/4, 1/4]
    types:
      first: {prior: 1/2, utility: {no: 0, yes: [2, -loss, 0], lease: [-3, 1, -1]}}
      second: {prior: 1/2, utility: {no: 0, yes: [-1, 1, -2], lease: [1, -2, -1]}}
sender:
  utility: {no: 0, yes: 1, lease: -1}
outcomes:
  sales: {utility: {no: 0, yes: 1, lease: 0}, at_least: least}
