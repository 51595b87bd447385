# The reward doubles once the prior reaches 1/4, so the value jumps; and too few convictions are not allowed.
title: A reward that jumps, 100% $sure$ & bounded
parameters: {lambda: 0.3}
states: {guilty: lambda, innocent: 1 - lambda}
receivers:
  judge:
    actions: [acquit, convict]
    utility: {acquit: [0, 1], convict: [1, 0]}
sender:
  utility: {acquit: 0, convict: 2 if lambda >= 1/4 else 1}
outcomes:
  convictions: {utility: {acquit: 0, convict: 1}, at_least: 1/5}
