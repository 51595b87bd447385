"""How common each type is: the evidence, the shares that fit it best, and intervals for them."""
