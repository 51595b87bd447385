states: shares.csv
receivers:
  buyer: {actions: [pass, buy], utility: {pass: 0, buy: gain}}
sender: {utility: {pass: 0, buy: 1}}
