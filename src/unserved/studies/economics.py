"""What an investment costs a year."""

from unserved.errors import refuse


def annual_capital_cost(capital: float, lifetime_years: float, interest_rate: float) -> float:
    """Straight-line depreciation plus interest on the whole sum (Kutjuns, eq. 3.10 and 3.11)."""
    return capital * (1 / lifetime_years + interest_rate) if capital else 0.0


def check_interest(rate: float) -> None:
    if not 0 <= rate <= 0.5:
        raise refuse(f"the interest rate is {rate:g}", "Give a share from 0 to 0.5; 5% is 0.05.")
