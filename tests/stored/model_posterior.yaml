title: A costly investigation
parameters: {cost: 1/2}
states: {guilty: {prior: 0.3, harm: 2}, innocent: {prior: 0.7, harm: 0}}
receivers:
  judge: {actions: [acquit, convict], utility: {acquit: [0, 1], convict: [1, 0]}}
sender:
  utility: {acquit: 0, convict: 1}
  posterior: -cost * information
outcomes:
  doubt: {posterior: P(guilty) * P(innocent) + mean((harm - mean(harm))^2), at_most: 2}
