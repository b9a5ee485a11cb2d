# Predators, prey and empty sites, after McKane and Newman (2005).
game:
  strategies: [Predator, Prey, Empty]
  transitions:
    Empty -> Prey: 0.2*Prey*Empty
    Prey -> Predator: 0.5*Predator*Prey
    Prey -> Empty: 0.1*Predator*Prey
    Predator -> Empty: 0.1*Predator
parameters: {N: 5000}
seed: 1
simulation: {runs: 2000, duration: 2048, dt: 1}
