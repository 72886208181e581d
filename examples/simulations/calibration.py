import numpy as np
from scipy.special import expit

from . import MARK, Simulation, table


def simulate_calibration(seed: int, sites: int = 40, name: str = "Alder") -> Simulation:
    rng = np.random.default_rng(seed)
    truth = {
        "index_scale": 25.0,
        "index_exponent": 0.8,
        "index_dispersion": 0.5,
        "capture_probability": 0.5,
        "capture_sd": 0.4,
        "width_effect": -0.12,
        "pass_decline": 0.15,
        "mean_density": 1.2,
        "density_shape": 2.5,
        "poor_habitat_ratio": 0.5,
    }
    widths = rng.uniform(3, 11, sites).round(1)
    rows, densities = [], []
    for site, width in enumerate(widths):
        poor = site % 2 == 1
        shape = truth["density_shape"] * (truth["poor_habitat_ratio"] if poor else 1)
        density = rng.gamma(shape, truth["mean_density"] / truth["density_shape"])
        area = round(rng.uniform(150, 400))
        expected = truth["index_scale"] * density ** truth["index_exponent"]
        dispersion = truth["index_dispersion"]
        present = rng.poisson(density * area)
        timed = min(rng.poisson(rng.gamma(expected / dispersion, dispersion)), present)
        present -= timed
        first = truth["width_effect"] * (width - widths.mean()) + rng.normal(0, truth["capture_sd"])
        row = {"year": 2020, "site": f"s{site:03}", "habitat": "poor" if poor else "good"}
        row |= {"area_m2": area, "width_m": width, "timed_count": timed}
        for number in range(3 + site % 3):
            caught = rng.binomial(present, expit(first - number * truth["pass_decline"]))
            row[f"pass_{number + 1}"] = caught
            present -= caught
        rows.append(row)
        densities.append(density)
    tables = {"electrofishing": table(name + MARK, rows)}
    return Simulation(tables, truth | {"site_density": np.array(densities)})
