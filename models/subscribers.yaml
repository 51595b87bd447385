# The best scheme depends on who comes, so there is something to learn. Try: persuade learn subscribers --feedback partial
title: Three types of reader, who want different things from a magazine
states: [news, sport, arts]
receivers:
  reader:
    actions: [pass, subscribe]
    types:
      citizen:
        prior: 0.1
        utility: {pass: 0, subscribe: [3, -1, -5]}
      fan:
        prior: 0.2
        utility: {pass: 0, subscribe: [-1, 3, -5]}
      critic:
        prior: 0.7
        utility: {pass: 0, subscribe: [-2, -2, 3]}
sender:
  utility: {pass: 0, subscribe: 1}
