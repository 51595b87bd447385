# A receiver who states its belief on a fine grid.
parameters: {n: 500}
states: {lo: {prior: 0.7, g: 0}, hi: {prior: 0.3, g: 1}}
receivers:
  r: {actions: {say: {q: 0 to 1 by 1/n}}, utility: -(q - g)^2}
sender: {utility: q^2 * (1 - q)}
