import numpy as np

from . import MARK, Simulation, table


def simulate_juveniles(
    seed: int,
    curve: dict[str, float],
    units: int = 2,
    years: int = 6,
    sites: int = 25,
    name: str = "Alder",
) -> Simulation:
    """Timed counts under a calibration curve, such as the truth of simulate_calibration."""
    rng = np.random.default_rng(seed)
    mean, cv = rng.lognormal(-0.5, 0.8, (units, years)), rng.uniform(0.6, 1.4, units)
    rows = []
    for unit, year, site in np.ndindex(units, years, sites):
        density = rng.gamma(cv[unit] ** -2, mean[unit, year] * cv[unit] ** 2)
        expected = curve["index_scale"] * density ** curve["index_exponent"]
        dispersion = curve["index_dispersion"]
        rows.append(
            {
                "unit": f"unit {unit + 1}",
                "year": 2000 + year,
                "site": f"t{site:03}",
                "habitat": "good",
                "timed_count": rng.poisson(rng.gamma(expected / dispersion, dispersion)),
            }
        )
    tables = {"electrofishing": table(name + MARK, rows)}
    return Simulation(tables, {"fry_density": mean, "density_cv": cv})
