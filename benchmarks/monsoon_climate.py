"""The monsoon model's climate, as in Figures 3 and 5 of De La Chevrotière and Harlim (2018).

    python benchmarks/monsoon_climate.py docs/pictures/monsoon.png

As there, each regime runs for 1350 days, and the last 350 give the means.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from measure import misses, report
from PIL import Image
from scipy.ndimage import gaussian_filter1d

from ensloc.twin.models.monsoon.constants import (
    BOUNDARY_LAYER,
    DAY,
    LATITUDES,
    LATTICE_SITES,
    LAYER_PRESSURE_PER_KELVIN,
    PRESSURE_PER_KELVIN,
    TROPOSPHERE,
)
from ensloc.twin.models.monsoon.model import Monsoon
from ensloc.twin.models.monsoon.state import by_name
from ensloc.twin.models.noise import Noise

SAMPLES_PER_DAY = 8
HEIGHTS = np.linspace(0, TROPOSPHERE, 33)
ZETA = np.pi * HEIGHTS[:, np.newaxis] / TROPOSPHERE
KILOMETRES = np.r_[-BOUNDARY_LAYER, -1, HEIGHTS] / 1000  # with the boundary layer's base and top
HECTOPASCALS = 1.2 / 100  # for 1 m²/s²
SMOOTHING = 3.2  # columns, which is 1°


def climate(regime: str) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each field's ``[time, column]``, and the mean sections ``[height, column]``."""
    model = Monsoon(regime, steps=480 // SAMPLES_PER_DAY, spin_up_days=1000)
    states = [model.start(np.random.default_rng(0))]
    for cycle in range(350 * SAMPLES_PER_DAY):
        states.append(model.forecast(states[-1][np.newaxis], Noise((0,), cycle))[0])
    fields = by_name(np.array(states))
    heating = DAY * np.mean([model.heating(state) for state in states], axis=0)
    means = {name: values.mean(axis=0) for name, values in fields.items()}
    return fields, sections(means, heating, model.constants.spacing)


def sections(mean: dict, heating: np.ndarray, spacing: float) -> dict[str, np.ndarray]:
    def cosines(first, second):
        return np.sqrt(2) * (first * np.cos(ZETA) + second * np.cos(2 * ZETA))

    def sines(first, second):
        return np.sqrt(2) * (first * np.sin(ZETA) + second * np.sin(2 * ZETA))

    def with_layer(layer, above):
        return np.vstack([layer, layer, above])

    u, v = (mean[f"{x}_0"] + cosines(mean[f"{x}_1"], mean[f"{x}_2"]) for x in "uv")
    d0, d1, d2 = (np.gradient(mean[f"v_{mode}"], spacing) for mode in range(3))
    w = 1000 * TROPOSPHERE / np.pi * ((np.pi - ZETA) * d0 - sines(d1, d2 / 2))
    baroclinic = -HECTOPASCALS * PRESSURE_PER_KELVIN * cosines(mean["theta_1"], mean["theta_2"])
    at_base = mean["p_b"] + HECTOPASCALS * LAYER_PRESSURE_PER_KELVIN * mean["theta_b"]
    pressure = with_layer(mean["p_b"], at_base + baroclinic - baroclinic[0])
    theta = sines(mean["theta_1"], 2 * mean["theta_2"])
    return {
        "u (m/s)": with_layer(mean["u_b"], u),
        "v (m/s)": with_layer(mean["v_b"], v),
        "θ (K)": with_layer(mean["theta_b"], theta),
        "Pressure, less its level's mean (hPa)": pressure - pressure.mean(axis=1, keepdims=True),
        "w (mm/s)": with_layer(w[0] / 2, w),
        "Convective heating (K/day)": with_layer(0 * w[0], sines(heating[0], 2 * heating[1])),
    }


def check(regime: str, fields: dict, section: dict) -> None:
    def band(values, south, north):
        return values[..., (south < LATITUDES) & (north > LATITUDES)].mean(axis=-1)

    w = gaussian_filter1d(section["w (mm/s)"][2 + len(HEIGHTS) // 2], SMOOTHING)  # at 8 km
    u = fields["u_b"].mean(axis=0)
    pressure = fields["p_b"].mean(axis=0)
    ascent = LATITUDES[w.argmax()]
    trough = LATITUDES[pressure.argmin()]
    print(f"Regime {regime}")
    detail = f"{w.max():.1f} mm/s at {ascent:.1f}°"
    report("Strongest ascent, degrees from 15° N", abs(ascent - 15), detail, at_most=3)
    detail = f"strongest at {LATITUDES[w.argmin()]:.1f}°: {w.min():.1f}"
    report("w from 12° S to 8° S, mm/s", band(w, -12, -8), detail, at_most=0)
    report("Depth of the trough, hPa", -pressure.min(), f"at {trough:.1f}°", at_least=1)
    detail = f"at most {u.max():.1f}, at {LATITUDES[u.argmax()]:.1f}°"
    report("u_b south of the trough, m/s", band(u, trough - 8, trough), detail, at_least=1)
    report("u_b north of it", band(u, trough + 2, trough + 10), at_most=0)
    report("u_b on the equator", band(u, -3, 3), at_most=0)
    report(
        "Share of the time with deep clouds, 5° to 25° N", band((fields["deep"] > 0).mean(0), 5, 25)
    )
    q = band(fields["q"], 13, 17)
    spectrum = gaussian_filter1d(np.abs(np.fft.rfft(q - q.mean())) ** 2, 2)
    frequencies = np.fft.rfftfreq(len(q), 1 / SAMPLES_PER_DAY)
    report("Leading period of q at 15° N, days", 1 / frequencies[1:][spectrum[1:].argmax()])


def draw(fields: dict, section: dict, file: str) -> None:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    axes = figure.subplots(3, 3, sharex=True).ravel()
    arrows = np.s_[3::4, 6::12]
    smooth_w = gaussian_filter1d(section["w (mm/s)"], SMOOTHING)
    places = [grid[arrows] for grid in np.meshgrid(LATITUDES, KILOMETRES)]
    for axis, (title, values) in zip(axes, section.items(), strict=False):
        levels = np.abs(values).max() * np.linspace(-1, 1, 16)
        contours = axis.contourf(LATITUDES, KILOMETRES, values, levels, cmap="RdBu_r")
        figure.colorbar(contours, format="%.1f", ticks=[levels[0], 0, levels[-1]])
        axis.quiver(*places, section["v (m/s)"][arrows], smooth_w[arrows] / 3, scale=70)
        axis.axhline(0, color="black", linewidth=0.6)
        axis.set(title=title, ylabel="Height (km)")
    last = np.s_[-25 * SAMPLES_PER_DAY :]
    in_time = {
        "θ_eb, less its mean (K)": fields["theta_eb"][last] - fields["theta_eb"].mean(axis=0),
        "q, less its mean (K)": fields["q"][last] - fields["q"].mean(axis=0),
        "Deep clouds (% of the area)": 100 * fields["deep"][last] / LATTICE_SITES,
    }
    for axis, (title, values) in zip(axes[6:], in_time.items(), strict=True):
        most = np.quantile(np.abs(values), 0.998)
        colours = ("RdBu_r", -most) if values.min() < 0 else ("Greys", 0)
        shown = {"extent": (-40, 40, 0, 25), "origin": "lower", "aspect": "auto", "vmax": most}
        figure.colorbar(axis.imshow(values, cmap=colours[0], vmin=colours[1], **shown))
        axis.set(title=title, xlabel="Latitude", ylabel="Day")
    figure.savefig(file, dpi=90)
    Image.open(file).convert("RGB").quantize(96).save(file, optimize=True)


def main() -> None:
    for regime in "AB":
        fields, section = climate(regime)
        report(
            "Values that are not finite", sum(np.isnan(x).sum() for x in fields.values()), at_most=0
        )
        check(regime, fields, section)
        if regime == "A" and len(sys.argv) > 1:
            draw(fields, section, sys.argv[1])


if __name__ == "__main__":
    main()
    sys.exit(bool(misses))
