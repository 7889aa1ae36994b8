"""Where each flash approximation is safe: its error against the exact solution."""

import numpy as np
from matplotlib.figure import Figure

import tcrjax
from experiments.output import print_table, save
from tcrjax.plotting.grids import hatch

APPROXIMATIONS = {
    "blend, n = 1 (Archard)": {"method": "blend", "blend_exponent": 1},
    "blend, n = 2 (Greenwood)": {"method": "blend", "blend_exponent": 2},
    "effective layer, m = 0.5 (paper)": {"method": "effective_layer", "depth_exponent": 0.5},
    "effective layer, m = 0.3642 (fitted)": {"method": "effective_layer", "depth_exponent": 0.3642},
}
SUBSTRATES = (0.1, 0.5, 2, 10)  # k2/k1, at equal heat capacities
LEVELS = (-40, -20, -10, -5, 5, 10, 20, 40)


def main() -> None:
    peclet, depth = np.geomspace(0.01, 1000, 61), np.geomspace(0.001, 10, 61)
    figure = Figure(figsize=(14, 11), layout="constrained")
    panels = figure.subplots(len(SUBSTRATES), len(APPROXIMATIONS), sharex=True, sharey=True)
    rows = []
    for row, ratio in zip(panels, SUBSTRATES, strict=True):
        inputs = {"heat_flux": 1, "side": 1, "speed": peclet, "thickness": depth[:, None]}
        inputs |= {"k1": 1, "k2": ratio, "diffusivity1": 1, "diffusivity2": ratio}
        exact = tcrjax.evaluate("flash_temperature", **inputs).temperature_rise
        rows.append([str(ratio)])
        for axes, (name, options) in zip(row, APPROXIMATIONS.items(), strict=True):
            found = tcrjax.evaluate("flash_temperature", **inputs, **options)
            error = 100 * (found.temperature_rise / exact - 1)
            rows[-1].append(f"{error.min():+.0f} to {error.max():+.0f} %")
            bands = axes.contourf(peclet, depth, error, LEVELS, cmap="RdBu_r", extend="both")
            hatch(axes, peclet, depth, found.status == 1)
            axes.set(xscale="log", yscale="log", xlabel="Péclet number of the coating [-]")
            axes.set_ylabel("thickness/side [-]")
            axes.set_title(f"{name}\nk2/k1 = {ratio}", fontsize="medium")
            axes.label_outer()
    figure.colorbar(
        bands, ax=panels, label="error in the peak rise [%]; hatched: status 1", shrink=0.6
    )
    print_table("Errors of the flash approximations", ["k2/k1", *APPROXIMATIONS], rows)
    save(figure, "calibrations/flash_errors")


if __name__ == "__main__":
    main()
