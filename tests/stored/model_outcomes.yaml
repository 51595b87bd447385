states: [bad, good]
receivers:
  firm:
    actions: [wait, invest]
    belief: [0.6, 0.4]
    types:
      gloomy: {prior: [0.7, 0.3], fee: 2}
      hopeful: {prior: [0.3, 0.7], fee: 1}
    utility: {wait: 0, invest: [-1, 0.9]}
sender:
  utility: {wait: 0, invest: fee}
outcomes:
  losses: {utility: {wait: 0, invest: [1, 0]}, at_most: 0.05}
  profit: {utility: receiver_utility}
