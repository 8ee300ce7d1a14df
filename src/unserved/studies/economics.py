"""What an investment costs a year."""

from unserved.errors import refuse


def annual_capital_cost(capital: float, lifetime_years: float, interest_rate: float) -> float:
    """Straight-line depreciation plus interest on the whole sum (Kutjuns, eq. 3.10 and 3.11)."""
    return capital * (1 / lifetime_years + interest_rate) if capital else 0.0


def check_interest(rate: float) -> None:
    if not 0 <= rate <= 0.5:
        raise refuse(f"the interest rate is {rate:g}", "Give a share from 0 to 0.5; 5% is 0.05.")


def annuity(capital: float, lifetime_years: float, interest_rate: float) -> float:
    """The payment at the end of each year of its life that is worth the capital at its start."""
    if not capital:
        return 0.0
    return capital * (
        interest_rate / (1 - (1 + interest_rate) ** -lifetime_years) if interest_rate else 1 / lifetime_years
    )
