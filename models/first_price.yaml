# Each bidder knows its own value. With --observed the signals may also depend on the rival's, so minus the value is the
# least revenue that any information allows. The setting is that of Bergemann, Brooks and Morris, "First-Price Auctions
# with General Information Structures" (2017); the grid is ours.
title: The least revenue of a first-price auction
parameters: {values: 3, bids: 3}
states: [only]
receivers:
  bidder:
    count: 2
    types: {value: 0 to 1 by 1/(values - 1)}
    actions: {bid: 0 to 0.6 by 0.6/(bids - 1)}
    utility: (value - bid) * ((bid > others.bid) + (bid == others.bid) / 2)
sender:
  utility: -bid * ((bid > others.bid) + (bid == others.bid) / 2)
