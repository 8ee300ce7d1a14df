"""What every study on the network assumes."""

from unserved.model import Model


def operating(model: Model | None, at: str = "") -> list[str]:
    if model is None:
        return []
    lines = [
        "The system is re-dispatched at once and as well as it can be. Lower priorities are cut first, and within a "
        "priority the shortage is shared as evenly as the network allows.",
        "Pipes carry anything up to their capacity: gas pressure, line pack and the heat stored in water are left out.",
        "A shortfall under a millionth of the demand counts as none.",
    ]
    if model.table("links")["reactance_pu"].notna().any():
        lines.append("Power flow is DC: voltage, reactive power, losses and stability are left out.")
    if at:
        lines.append("Demand and supply are at their nominal values." if at == "nominal" else f"The time step is {at}.")
    return lines
