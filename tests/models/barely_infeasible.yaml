# The bound is out of reach by 1e-8.
states:
  x: {w: 1 to 0 by -1/3, prior: (w - 1/2)^2}
receivers:
  r0:
    actions:
      a0: {p: '0'}
      a1: {p: '1'}
    utility: (p * (w - c) * (c - 0.45)) * 1 + -7
    types:
      k0:
        prior: [1/1000000000, 1/2, 2/15, 1/3]
        c: 10/10
      k1:
        prior: ['0', 1/16, 3/5, 1/6]
        c: 2/10
      k2:
        prior: ['0', 1/16, 1/15, '0']
        c: 4/10
      k3:
        prior: [599999999/1000000000, 3/16, 1/15, 1/3]
        c: 1/10
      k4:
        prior: [2/5, 3/16, 2/15, 1/6]
        c: 1/10
sender: {utility: (p * (w - 0.5)^2)}
outcomes:
  o: {utility: receiver_utility, at_most: -41069/5869, at_least: -41069/5869}
