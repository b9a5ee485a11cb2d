"""The theory of weak noise about fixed points and orbits, and what is measured on runs.

The first module of each row is the place to start.

About a point    prediction, linear_noise, peaks, phase_order, expansion, next_order; rounds
Its limits       verdict, validity, secants
About a cycle    stable_cycle, floquet, floquet_steps, cycle_noise, cycle_spectrum, cycle_validity
Under a forcing  forced_noise, forced_steps, forced_next_order, forced_validity
In demes         wave_noise, turing, wave_validity, wave_totals
Observables      observed, observed_cycle
On runs          design, run_totals, window, periodogram, run_means, measured_lines, phase_meter,
                 agreement, average_scatter

All of it holds for reactions too: read species for strategy, and density for share.
"""
