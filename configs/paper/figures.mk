# `make figures`: the twelve figures of Bladon, Galla and McKane (2010), by the public commands.
# QUICK=1 makes small, stamped previews in a folder of their own.

NUMBERS := 01 02 03 04 05 06 07 08 09 10 11 12

# For each figure: the command, the options of `qcyc plot`, and what QUICK=1 overrides.
run01 := fixedpoints
run02 := fixedpoints
run03 := phasediagram
run04 := phasediagram
run05 := simulate
run06 := spectrum
run07 := compare
run08 := phasediagram
run09 := fixedpoints
run10 := phasediagram
run11 := spectrum
run12 := compare

plot02 := --strategy AllD
plot05 := --kind fluctuations --strategy AllC
plot07 := --strategy AllC
plot08 := --kind hopf_lines
plot09 := --kind mixed_point
plot12 := --strategy TFT

quick03 := grid.c.points=40 grid.u.points=40
quick04 := grid.c.points=40 grid.u.points=40
quick06 := simulation.runs=192
quick07 := simulation.runs=192
quick10 := grid.epsilon.points=16 grid.u.points=16
quick11 := simulation.runs=192
quick12 := simulation.runs=192

PREVIEW := $(filter-out 0 no false,$(QUICK))
OUT := results/figures$(if $(PREVIEW),-quick)
STAMP := $(if $(PREVIEW),--note 'QUICK PREVIEW: small ensembles and grids')

# A change to the code that draws redoes the figures, but not the results.
DRAWING := $(shell find qcyc/plots -name '*.py')
COMPUTING := $(filter-out $(DRAWING) qcyc/cli/% %/report.py,$(shell find qcyc -name '*.py'))

.PHONY: figures
figures: $(foreach type,h5 png pdf,$(NUMBERS:%=$(OUT)/fig%.$(type)))

$(OUT)/fig%.h5: configs/paper/fig%.yaml $(COMPUTING) | $(READY)
	$(QCYC) $(run$*) $< $(if $(PREVIEW),$(quick$*)) -o $@

$(OUT)/fig%.png: $(OUT)/fig%.h5 $(DRAWING) configs/paper/figures.mk
	$(QCYC) plot $< $(plot$*) $(STAMP) -o $@

$(OUT)/fig%.pdf: $(OUT)/fig%.h5 $(DRAWING) configs/paper/figures.mk
	$(QCYC) plot $< $(plot$*) $(STAMP) -o $@
