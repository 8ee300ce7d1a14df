"""Loads, generators and storage."""

import re
from collections import defaultdict

import numpy as np

from unserved.io.foreign.pypsa.network import Network
from unserved.io.foreign.sheet import Sheet

_SHEDDING = re.compile(r"shedding|load[ _-]?shed|lost[ _-]?load|unserved|(^|[ _-])voll($|[ _\d-])", re.IGNORECASE)
_SUSPECT = re.compile(r"(^|[ _-])(load|shed|slack|dummy|ens|deficit|shortage|unmet)($|[ _\d-])", re.IGNORECASE)
_PENALTY = 1000.0  # money/MWh that few real units cost


def add_injections(net: Network) -> None:
    load = net.active("loads")
    drawn = [-sign * mw for sign, mw in zip(load.numbers("sign", -1.0), net.series(load, "p_set", 0.0), strict=True)]
    total = sum((mw.clip(0) for mw in drawn), np.zeros(len(net.hours)))
    net.peak = int(total.round(6).argmax())
    local: dict[str, float] = defaultdict(float)
    for bus, mw in zip(net.nodes(load, "bus"), drawn, strict=True):
        local[bus] += max(mw.max(), 0.0)
    generator = net.active("generators")
    prices = _prices(net, generator)
    shedding = _is_shedding(net, generator, prices, local, total.max())
    lost_load = dict(zip(net.nodes(generator, "bus")[shedding], prices[shedding], strict=True))
    _loads(net, load, drawn, {bus: price for bus, price in lost_load.items() if price > 0})
    _generators(net, generator.take(~shedding), prices[~shedding])
    _storage_units(net, net.active("storage_units"))
    _stores(net, net.active("stores"))


def _prices(net: Network, sheet: Sheet) -> np.ndarray:
    """Per MWh: a sign of 0.001 puts a generator in kW."""
    sign = abs(sheet.numbers("sign", 1.0))
    return np.array([own.mean() for own in net.series(sheet, "marginal_cost", 0.0)]) / np.where(sign, sign, 1)


def _is_shedding(net: Network, sheet: Sheet, prices: np.ndarray, local: dict[str, float], peak: float) -> np.ndarray:
    """By its name or carrier; or by having no carrier, a penalty for a price, and room for all the load at its bus."""
    carrier = sheet.texts("carrier")
    labels = sheet.index + " " + carrier
    declared = np.array([bool(_SHEDDING.search(label)) for label in labels], bool) | np.isin(carrier, ("load", "Load"))
    suspect = np.array([bool(_SUSPECT.search(label)) for label in labels], bool)
    size = sheet.numbers("p_nom", 0.0, infinite=True) * sheet.numbers("sign", 1.0)
    needed = np.array([local.get(bus) or peak for bus in net.nodes(sheet, "bus")])
    ample, dear = (size >= needed) | sheet.flags("p_nom_extendable", False), prices >= _PENALTY
    plain = np.isin(carrier, ("", "AC"))
    shedding = declared | (dear & (suspect | (ample & plain)))
    net.out.note("load-shedding generators are left out, as they would hide every shortfall", sheet.index[shedding])
    doubt = "generators priced like load shedding are kept, and hide shortfalls if they are not real"
    net.out.note(doubt, sheet.index[dear & (ample | plain) & ~shedding])
    return shedding


def _loads(net: Network, sheet: Sheet, drawn: list[np.ndarray], lost_load: dict[str, float]) -> None:
    for name, supply_id, bus, mw in zip(sheet.index, net.ids(sheet), net.nodes(sheet, "bus"), drawn, strict=True):
        if (most := mw.max()) > 0:
            profile = net.profile(f"load {name}", mw.clip(0) / most)
            price = lost_load.get(bus, np.nan)
            net.out.add_row("demands", id=name, node=bus, mw=most, profile=profile, value_of_lost_load=price)
        if (most := -mw.min()) > 0:
            supply = {"capacity_mw": most, "profile": net.profile(f"supply {name}", (-mw).clip(0) / most)}
            supply["dispatch_mw"] = max(-mw[net.peak if len(mw) > 1 else 0], 0.0)
            net.out.add_row("sources", id=supply_id, node=bus, type="negative load", can_fail=False, **supply)
            net.out.note("negative loads are read as supply that can be curtailed", [name])
        net.out.note("loads of 0 MW are left out", [name] * (not mw.any()))


def _generators(net: Network, sheet: Sheet, prices: np.ndarray) -> None:
    sign, size = sheet.numbers("sign", 1.0), net.size(sheet, "p_nom")
    planned = net.at_peak(sheet, "p_set", np.nan, quietly=True)
    if len(sheet) and not size.any() and not sheet.flags("p_nom_extendable", False).any():
        control = sheet.texts("control")
        slack = control == "Slack" if "Slack" in control else np.arange(len(sheet)) == 0
        size = np.where(slack, np.inf, [np.nan_to_num(own).max() for own in net.series(sheet, "p_set", np.nan)])
        net.out.note("as no generator has a p_nom, each gives up to its p_set and the slack is unlimited", sheet.index)
    shares = [own.clip(0) for own in net.series(sheet, "p_max_pu", 1.0)]
    used = (size > 0) & (sign > 0) & np.array([own.any() for own in shares], bool)
    steady = np.array([own[0] if np.ptp(own) == 0 else np.nan for own in shares])
    varying = used & np.isnan(steady)
    least = np.array([own.min() for own in net.series(sheet, "p_min_pu", 0.0)])
    capacity = size * sign * np.fmax(steady, 1)
    net.out.add(
        "sources",
        used,
        **net.about(sheet),
        node=net.nodes(sheet, "bus"),
        capacity_mw=capacity,
        capacity_factor=np.where(steady < 1, steady, np.nan),
        profile=[
            net.profile(f"generator {name}", own) if varies else ""
            for name, own, varies in zip(sheet.index, shares, varying, strict=True)
        ],
        cost=prices,
        min_mw=np.where((least > 0) & np.isfinite(size), np.minimum(least * size * sign, capacity), np.nan),
        dispatch_mw=planned * sign,
    )
    net.out.note("generators that cannot supply anything are left out", sheet.index[~used])
    net.out.note("generators with a negative p_min_pu only supply, and never draw", sheet.index[used & (least < 0)])
    limited = np.isfinite(sheet.numbers("e_sum_max", np.inf, infinite=True))
    net.out.note("limits on a generator's total energy are ignored", sheet.index[used & limited])


def _storage_units(net: Network, sheet: Sheet) -> None:
    size, into = net.size(sheet, "p_nom"), net.at_peak(sheet, "efficiency_store", 1.0)
    out_of, held = net.at_peak(sheet, "efficiency_dispatch", 1.0), size * sheet.numbers("max_hours", 1.0)
    power = size * net.at_peak(sheet, "p_max_pu", 1.0)
    level = _initial(net, sheet, "cyclic_state_of_charge", sheet.numbers("state_of_charge_initial", 0.0) / held)
    inflows, about, buses = net.series(sheet, "inflow", 0.0), net.about(sheet), net.nodes(sheet, "bus")
    used = (power > 0) & (out_of > 0)
    pumping = -size * net.at_peak(sheet, "p_min_pu", -1.0) * (into > 0)
    fed = used & np.array([own.max() > 0 for own in inflows], bool)
    # Our storage loses its whole round trip on charging, so it holds what it can deliver.
    columns = {"power_mw": power, "energy_mwh": held * out_of, "initial_level": level}
    charging = {"charge_mw": pumping.clip(0), "efficiency": np.where(into > 0, into * out_of, 1)}
    net.out.add("storages", used & ~fed, **about, node=buses, **columns, **charging)
    for at in np.flatnonzero(fed):
        name, water = about["id"][at], inflows[at].clip(0) * out_of[at]
        lake = {"node": f"{name}:reservoir", "can_fail": False}
        net.out.add_row("nodes", id=lake["node"], carrier="reservoir", can_fail=False)
        volume = {column: values[at] for column, values in columns.items()}
        net.out.add_row("storages", id=f"{name}:store", **lake, **volume, charge_mw=water.max())
        profile = net.profile(f"inflow {name}", water / water.max())
        net.out.add_row("sources", id=f"{name}:inflow", **lake, capacity_mw=water.max(), profile=profile)
        turbine = {"fuel_node": lake["node"], "power_node": buses[at], "power_mw": power[at]}
        net.out.add_row("plants", id=name, type=about["type"][at], **turbine)
    net.out.note("storage that cannot discharge is left out", sheet.index[~used])
    net.out.note("storage with inflow is a reservoir and a plant that never pumps", sheet.index[fed])


def _stores(net: Network, sheet: Sheet) -> None:
    size = net.size(sheet, "e_nom")
    floor = size * net.at_peak(sheet, "e_min_pu", 0.0)
    room = size * net.at_peak(sheet, "e_max_pu", 1.0) - floor
    sheet.reject(np.isinf(size), "e_nom", "which is not finite", "Give a size, or use a generator for endless supply.")
    level = _initial(net, sheet, "e_cyclic", (sheet.numbers("e_initial", 0.0) - floor) / room)
    columns = {"power_mw": room / net.hours.min(), "energy_mwh": room, "initial_level": level}
    net.out.add("storages", room > 0, **net.about(sheet), node=net.nodes(sheet, "bus"), **columns)
    net.out.note("storage that cannot discharge is left out", sheet.index[room <= 0])
    net.out.note("stores have no limit on power, so each can empty in one snapshot", sheet.index[room > 0])


def _initial(net: Network, sheet: Sheet, cyclic_column: str, level: np.ndarray) -> np.ndarray:
    cyclic = sheet.flags(cyclic_column, False)
    net.out.note("cyclic storage starts half full", sheet.index[cyclic])
    net.out.note("standing losses are ignored", sheet.index[sheet.numbers("standing_loss", 0.0) > 0])
    return np.where(cyclic, 0.5, np.nan_to_num(level).clip(0, 1))
