"""Exact runs in demes, at a cost for each event that does not grow with their number.

Each deme holds *tickets* in proportion to a ceiling on its total rate. A *candidate* event draws
one ticket, and happens with the chance that the deme's rate bears to its ceiling. That is thinning
(P. A. W. Lewis and G. S. Shedler, Naval Res. Logist. Q. 26, 403, 1979), so the law is exact.

Events in different demes do not affect each other. So the next few candidates of a run are worked
out at once, one in each SIMD lane, and then made in turn. The first that finds its deme changed by
an earlier one is worked out again, from the same random numbers. A run is thus the same as if each
candidate were taken alone, whatever the number of lanes.
"""
