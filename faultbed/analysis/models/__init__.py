"""Defines the reliability models, and finds one by its name."""

import re

from faultbed.analysis.models import hazards, power, truncated
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.geometric import Geometric
from faultbed.analysis.models.jelinski_moranda import JelinskiMoranda
from faultbed.analysis.models.littlewood_verrall import LittlewoodVerrall
from faultbed.analysis.models.log_poisson import LogPoisson
from faultbed.analysis.models.musa import Musa
from faultbed.analysis.models.pareto import Pareto
from faultbed.support.errors import InputError, suggest

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        JelinskiMoranda(),
        Geometric(),
        Musa(),
        LogPoisson(),
        power.Duane(),
        LittlewoodVerrall(),
        power.DelayedS(),
        truncated.InflectionS(),
        power.Gamma(),
        power.Weibull(),
        Pareto(),
        power.Lognormal(),
        power.LogLogistic(),
        power.LogExtremeMax(),
        truncated.TruncatedNormal(),
        truncated.TruncatedLogistic(),
        truncated.TruncatedExtremeMax(),
        truncated.TruncatedExtremeMin(),
    )
}
# They take counts alone, and are fitted by default only to data that has covariates.
COVARIATE_MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        hazards.GeometricHazard(),
        hazards.NegativeBinomial(),
        hazards.Weibull2(),
        hazards.Weibull3(),
        hazards.SDistribution(),
        hazards.LogisticHazard(),
    )
}
CORE = ("jm", "gde", "musa", "log-poisson")
# The truncated logistic model is the inflection S-shaped one, which should not vote twice.
DISTINCT = tuple(name for name in MODELS if name != "truncated-logistic")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


_BY_SPELLING = {
    _letters(name): model
    for model in (MODELS | COVARIATE_MODELS).values()
    for name in (model.name, model.title, *model.aliases)
}


def find_model(model: str | Model) -> Model:
    """Return the model of any of its usual names, however it is capitalised or hyphenated."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise InputError(f"model: expected one model, not {model!r}. `assess` takes several.")
    if found := MODELS.get(model) or _BY_SPELLING.get(_letters(model)):
        return found
    raise InputError(
        f"model: there is no model {model}. {suggest(model, MODELS | COVARIATE_MODELS)}"
    )
