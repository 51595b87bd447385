# A buyer buys if the expected quality covers a cost with the distribution function 4c^3 - 3c^4, so that is the chance
# of a sale. The seller reveals low qualities and pools the high ones: upper censorship. On a continuum of qualities the
# pool starts at 0.491865, for 0.41290664.
# The numbers are ours, in the setting of Kolotilin, "Optimal Information Disclosure" (2018).
title: Selling to a continuum of buyers whose costs are private
parameters: {qualities: 1000}
states: {quality: 0.5/qualities to 1 by 1/qualities}
sender: {posterior: 4 * mean(quality)^3 - 3 * mean(quality)^4}
