"""The theory of weak noise about fixed points and limit cycles, and what is measured on runs.

About a point    linear_noise, peaks, expansion, next_order, validity
About a cycle    floquet, cycle_noise, cycle_spectrum
On runs          window, periodogram, run_means, measured_lines, phase_meter
"""
