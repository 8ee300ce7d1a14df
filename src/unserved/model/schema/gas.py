"""Gas pressure. Only `--pressure` follows it; all pressures are absolute."""

from unserved.model.checks import gas as checks
from unserved.model.spec import Column, Topic


def _bar(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "bar", low=0, high=1000)


TOPIC = Topic(
    columns={
        "nodes": (
            _bar("pressure_min_bar", "Gas: least absolute pressure. Empty: the atmosphere's."),
            _bar("pressure_max_bar", "Gas: highest absolute pressure. Empty: the highest in its network."),
        ),
        "links": (
            Column("device", "text", "Gas: what it is, if not a pipe.", choices=checks.DEVICES),
            Column("bypass", "flag", "Compressor or control valve: gas can pass it, failed or not.", default=False),
            _bar("inlet_min_bar", "Compressor or control valve: least pressure at `from` while it works."),
            _bar("outlet_max_bar", "Compressor or control valve: highest pressure at `to` while it works."),
            Column("ratio_max", "number", "Compressor: highest ratio of outlet to inlet pressure.", low=1, high=1000),
            _bar("drop_min_bar", "Control valve: least drop in pressure while it works."),
            _bar("drop_max_bar", "Highest drop across a working control valve, or a shut valve."),
            Column(
                "friction_factor", "number", "Gas pipe: Darcy's. Empty: from `roughness_mm`.", positive=True, high=1
            ),
            Column("drag_factor", "number", "Gas pipe: loss coefficient of its fittings, or of a resistor.", low=0),
            Column("compressibility", "number", "Gas pipe: z. Empty: by Papay's formula.", positive=True, high=2),
        ),
        "plants": (_bar("inlet_min_bar", "Least absolute pressure at which it can burn gas."),),
        "demands": (_bar("inlet_min_bar", "Gas: least absolute pressure at which it can be served."),),
    },
    settings=(
        Column(
            "gas_density_kg_m3",
            "number",
            "Of the m³ that the heating value is for. Empty: 0.78.",
            "kg/m³",
            low=0.05,
            high=3,
        ),
        Column("gas_molar_mass", "number", "Empty: from the density, taken at 0 °C.", "kg/kmol", low=1, high=70),
        Column("gas_temperature_c", "number", "In the pipes. Empty: 10.", "°C", low=-100, high=200),
        Column("gas_critical_bar", "number", "Pseudocritical pressure. Empty: 46.", "bar", low=1, high=300),
        Column("gas_critical_k", "number", "Pseudocritical temperature. Empty: 190.", "K", low=1, high=700),
    ),
    checks=(checks.bounds, checks.inlets, checks.devices, checks.pipes),
)
