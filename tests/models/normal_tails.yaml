# A normal prior whose tails are far below any solver's tolerance. The value is 0.803582142.
states:
  s: {x: -8 to 8 by 1/10, prior: exp(-x^2)}
receivers:
  r:
    actions: {no: {p: 0}, yes: {p: 1}}
    types:
      k: {c: -2 to 2 by 1/4, prior: 1}
    utility: p * (x - c)
sender:
  utility: p * (x - 1)^2
