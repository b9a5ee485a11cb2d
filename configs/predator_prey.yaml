# Predators and prey on N sites, with the rates given outright.
# See docs/how-to/rules.md#rates-without-a-game
game:
  strategies: [Predator, Prey, Empty]
  transitions: # a name stands for its share of the sites
    Empty -> Prey: birth*Prey*Empty
    Prey -> Predator: feeding*Predator*Prey
    Prey -> Empty: killing*Predator*Prey
    Predator -> Empty: death*Predator
parameters:
  birth: 0.2
  feeding: 0.5 # a predator eats, and its young takes the site
  killing: 0.1 # a predator eats, and the site is left empty
  death: 0.1
  N: 3200
seed: 1
simulation: {runs: 64, duration: 2048, dt: 2}
grid:
  feeding: {from: 0.15, to: 1, points: 30}
  birth: {from: 0.05, to: 1, points: 30}
