# The politician's policy is the expected need. The lobbyist's ideal puts weight `alignment` on the need and the rest
# on a fixed `wish`. Silence is best below an alignment of 1/2, and full disclosure above.
# The grid and the numbers are ours, in the setting of Kamenica and Gentzkow, "Bayesian Persuasion" (2011).
title: A lobbyist who commissions a study, for any policy
parameters: {steps: 100, alignment: 0.4, wish: 0.9}
states: {need: 0 to 1 by 1/steps}
sender: {posterior: -mean((mean(need) - alignment * need - (1 - alignment) * wish)^2)}
