"""`make images`: small copies, for the manual, of what `make figures` and `make gallery` drew."""

from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
RESULTS = HERE.parent.parent / "results"
COLOURS = 128

for drawn, shown in (RESULTS / "figures", HERE), (RESULTS / "gallery", HERE / "gallery"):
    for figure in drawn.glob("*.png"):
        half = Image.open(figure).convert("RGB").reduce(2)
        few_colours = half.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        few_colours.save(shown / figure.name, optimize=True)
