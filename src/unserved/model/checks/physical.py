"""Derives capacities and demands in MW from volumes and physical data."""

import math
from typing import Any

import numpy as np

from unserved.model import capacities as formulas
from unserved.model.draft import Draft

_PRESSURES = ("diameter_mm", "length_km", "pressure_in_bar", "pressure_out_bar")
_NEEDED = {
    "gas": _PRESSURES,
    "oil": (*_PRESSURES, "density_kg_m3", "viscosity_pa_s", "heating_value_mj_kg"),
    "heat": ("diameter_mm", "pressure_loss_pa_m", "supply_temp_c", "return_temp_c"),
}
_PIPE_DATA = sorted({name for names in _NEEDED.values() for name in names} - {"length_km"})
_HEATING_VALUE = "gas_heating_value_mj_m3"
_STATE_IT = f"State {_HEATING_VALUE} in the model's settings; natural gas has about 34 to 38."
# A table, its column in MW or MWh, and the columns that can stand in for it.
_GAS_UNITS = (
    ("links", "capacity_mw", ("capacity_mcm_d", "capacity_gwh_d")),
    ("sources", "capacity_mw", ("capacity_mcm_d", "capacity_gwh_d")),
    ("demands", "mw", ("mcm_d", "gwh_d")),
    ("storages", "power_mw", ("power_mcm_d", "power_gwh_d")),
    ("storages", "charge_mw", ("charge_mcm_d", "charge_gwh_d")),
    ("storages", "energy_mwh", ("energy_mcm",)),
)


def volumes(draft: Draft) -> None:
    for name, own, others in _GAS_UNITS:
        if not draft.gives(name, *others):
            continue
        table, node = draft[name], "from" if name == "links" else "node"
        taken = {own: table[own].notna()}
        for column in others:
            given = table[column].notna()
            if not given.any():
                continue
            for earlier, cells in taken.items():
                draft.fault(name, given & cells, column, f"{earlier} is given too", "Keep one of the two.")
            taken[column] = given
            other = given & ~draft.carrier(name, node).isin(("gas", ""))
            draft.fault(name, other, column, f"'{{{node}}}' is not a gas node", f"Give {own} instead.")
            if column.endswith("gwh_d"):
                table[own] = table[own].fillna(table[column] * 1000 / 24)
                continue
            if draft.settings[_HEATING_VALUE] is None:
                draft.fault(name, given & (given.cumsum() == 1), column, "a volume needs a heating value", _STATE_IT)
            mw = formulas.gas_mw(table[column], draft.settings[_HEATING_VALUE] or 0.0)
            table[own] = table[own].fillna(mw * 24 if own == "energy_mwh" else mw)


def capacities(draft: Draft) -> None:
    links = draft["links"]
    carrier = draft.carrier("links", "from")
    rated = links["capacity_mw"].isna() & links["voltage_kv"].notna()
    piped = rated & carrier.isin(_NEEDED)
    draft.fault("links", piped, "voltage_kv", "a pipe has no voltage", "Clear the cell.")
    draft.warn("links", rated & ~piped, "the rating is a typical one for the voltage")
    links["capacity_mw"] = links["capacity_mw"].fillna(formulas.line_mw(links["voltage_kv"]))
    described = links["capacity_mw"].isna() & links[_PIPE_DATA].notna().any(axis=1) & (carrier != "")
    described &= links["device"] == ""
    derived, columns = {}, [*_PIPE_DATA, "length_km", "roughness_mm", "pipe_efficiency", "specific_gravity"]
    for row, pipe in links.loc[described, columns].to_dict("index").items() if described.any() else ():
        if fault := _pipe_fault(pipe, carrier[row], draft.settings[_HEATING_VALUE]):
            draft.fault_at("links", row, *fault)
        else:
            derived[row] = _pipe_mw(pipe, carrier[row], draft.settings[_HEATING_VALUE])
    if derived:
        links.loc[list(derived), "capacity_mw"] = list(derived.values())
    for name in ("links", "sources"):
        draft[name]["capacity_mw"] = draft[name]["capacity_mw"].fillna(np.inf)


def sizes(draft: Draft) -> None:
    for name, column, problem, remedy in (
        ("demands", "mw", "'{id}' has no demand", "Give mw, or mcm_d or gwh_d for gas."),
        ("storages", "power_mw", "the cell is empty", "Give power_mw, or power_mcm_d or power_gwh_d for gas."),
        ("storages", "energy_mwh", "the cell is empty", "Give energy_mwh, or energy_mcm for gas."),
    ):
        if (empty := draft[name][column].isna()).any():
            ours = (fault for fault in draft.found.faults if fault.file == draft.files[name])
            reported = {fault.row for fault in ours if name == "demands" or fault.column == column}
            draft.fault(name, empty & ~draft[name].index.isin(reported), column, problem, remedy)


def _pipe_fault(pipe: dict[str, Any], carrier: str, heating_value: float | None) -> tuple[str, str, str] | None:
    if carrier not in _NEEDED:
        return "capacity_mw", f"there is no pipe formula for {carrier}", "Give capacity_mw."
    for name in _NEEDED[carrier]:
        if math.isnan(pipe[name]) or (name == "length_km" and pipe[name] == 0):
            remedy = f"Give {', '.join(_NEEDED[carrier])}; or give capacity_mw."
            if carrier == "gas" and name.startswith("pressure"):
                remedy += " With neither pressure, the pressure_max_bar of its nodes serves."
            return name, f"the capacity of this {carrier} pipe cannot be derived without it", remedy
    high, low = ("supply_temp_c", "return_temp_c") if carrier == "heat" else ("pressure_in_bar", "pressure_out_bar")
    if pipe[high] <= pipe[low]:
        return low, f"it is not below {high}", "Swap or correct the two."
    if carrier == "gas" and heating_value is None:
        return "diameter_mm", "a gas pipe's capacity needs a heating value", _STATE_IT
    return None


def _pipe_mw(pipe: dict[str, Any], carrier: str, heating_value: float) -> float:
    diameter, roughness = pipe["diameter_mm"] / 1000, pipe["roughness_mm"] / 1000
    if carrier == "gas":
        sizes = (pipe[name] for name in (*_PRESSURES, "pipe_efficiency", "specific_gravity"))
        return formulas.gas_mw(formulas.gas_pipe_mcm_per_day(*sizes), heating_value)
    if carrier == "heat":
        water = formulas.heat_pipe_kg_per_s(diameter, pipe["pressure_loss_pa_m"], roughness)
        return formulas.heat_mw(water, pipe["supply_temp_c"], pipe["return_temp_c"])
    loss = (pipe["pressure_in_bar"] - pipe["pressure_out_bar"]) * 100 / pipe["length_km"]
    oil = formulas.oil_pipe_m3_per_s(diameter, loss, pipe["density_kg_m3"], pipe["viscosity_pa_s"], roughness)
    return oil * pipe["density_kg_m3"] * pipe["heating_value_mj_kg"]
