"""The `priors` section: which parameters a user may fix or bound, and within what limits."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, create_model

from vegcal.site.values import within

# Far wider than any use. They catch slips, such as a percentage given for a share.
LIMITS = {
    "sigma_c": (0.05, 5),
    "sigma_f": (0.05, 5),
    "sigma_d": (0.01, 10),
    "gamma_c": (0.001, 100),
    "gamma_f": (0, 100),
    "gamma_c_wet": (0.001, 100),
    "gamma_f_wet": (0, 100),
    "c": (0, 100),
    "rho": (0, 100),
    "duration_days": (1, 3650),
    "wet_share": (0.01, 0.999),
    "lifespan_years": (0.5, 500),
    "metres_per_unit": (0.001, 1000),
    "crown_radius_m": (0.001, 100),
    "crown_spread": (0, 2),
}

Prior = float | tuple[float, float]


def _parser(low: float, high: float) -> BeforeValidator:
    number = within(low, high)

    def parse(value: Any) -> Prior:
        if not isinstance(value, list | tuple):
            return number(value)
        if len(value) != 2:
            raise ValueError("give one number to fix it, or a range as [low, high]")
        first, last = map(number, value)
        if first > last:
            raise ValueError(f"the range is reversed. Write [{last:g}, {first:g}]")
        return first if first == last else (first, last)

    return BeforeValidator(parse)


_FIELDS: dict[str, Any] = {
    name: (Annotated[Any, _parser(*limits)], None) for name, limits in LIMITS.items()
}
_Checked = create_model("priors", __config__=ConfigDict(extra="forbid"), **_FIELDS)


def _checked(given: Any) -> dict[str, Prior]:
    return _Checked.model_validate(given).model_dump(exclude_none=True)


Priors = Annotated[dict[str, Prior], BeforeValidator(_checked)]
