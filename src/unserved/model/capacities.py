"""Transport capacities from physical data (Jokšas 2015, section 2.7; Čereška 2020)."""

import math

_WATER_DENSITY = 975.0  # kg/m³
_WATER_HEAT_CAPACITY = 4.19e-3  # MJ/(kg·K)
_LAMINAR_REYNOLDS = 2300.0


def gas_mw(mcm_per_day: float, heating_value_mj_m3: float) -> float:
    return mcm_per_day * 1e6 * heating_value_mj_m3 / 86_400


def gas_pipe_mcm_per_day(
    diameter_mm: float, length_km: float, inlet_bar: float, outlet_bar: float, efficiency: float, gravity: float
) -> float:
    """Eq. 2.53, which gives million m³ an hour."""
    drive = (inlet_bar**2 - outlet_bar**2) / length_km
    return 24 * 2.489e-9 * efficiency * gravity**-0.25 * diameter_mm**2.725 * drive**0.575


def heat_pipe_kg_per_s(diameter_m: float, loss_pa_m: float, roughness_m: float) -> float:
    """Eq. 2.69. Its lengths are in metres, though the source says millimetres."""
    return (diameter_m / 0.63) ** 2.632 * math.sqrt(_WATER_DENSITY * loss_pa_m) / roughness_m**0.125


def heat_mw(kg_per_s: float, supply_c: float, return_c: float) -> float:
    return kg_per_s * _WATER_HEAT_CAPACITY * (supply_c - return_c)


def oil_pipe_m3_per_s(diameter_m: float, loss_pa_m: float, density: float, viscosity: float, rough_m: float) -> float:
    """Darcy–Weisbach: Hagen–Poiseuille while laminar, else Colebrook's friction factor."""
    area = math.pi * diameter_m**2 / 4
    laminar = diameter_m**2 * loss_pa_m / (32 * viscosity)
    critical = _LAMINAR_REYNOLDS * viscosity / (density * diameter_m)
    if laminar <= critical:
        return area * laminar
    # With the pressure loss known, Colebrook's equation gives the speed outright.
    scale = math.sqrt(2 * diameter_m * loss_pa_m / density)
    turbulent = (
        -2 * scale * math.log10(rough_m / (3.7 * diameter_m) + 2.51 * viscosity / (density * diameter_m * scale))
    )
    return area * max(turbulent, critical)


def line_mw(voltage_kv: float) -> float:
    """Čereška's fit of typical ratings to voltage."""
    return 0.0006 * voltage_kv**2.3464
