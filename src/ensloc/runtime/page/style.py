"""The colours of the page and of the picture."""

# Okabe and Ito's palette, which readers with any colour vision deficiency can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
GAIN = COLOURS[1]
LOSS = COLOURS[0]
